use super::*;
use crate::card::Source;

fn read(text: &str, layout: &Layout) -> Result<Vec<Vec<f64>>> {
    let log = &mut Log::default();
    let mut table = Table::open(&Source::new("t", text).whole(), layout, log)?;
    table.prefer(&["X", "Y"]);
    let wanted = [table.find("X")?.unwrap_or(0), table.find("Y")?.unwrap_or(1)];
    Ok(table.read(&wanted, log)?.columns)
}

#[test]
fn every_way_of_saving_gives_the_same_numbers() {
    let files = [
        "x,y\n0.5,1250.25\n2,-3\n",
        "Y;X;who\n1250,25;0,5;A B\n-3;2;C\n",
        "sep=;\nx;y\n0,5;1.250,25\n2;-3\n",
        "x,y\n\"0,5\",\"1250,25\"\n2,-3\n",
        "x,y\n0.5,\"1,250.25\"\n2,-3\n",
        "Bench 4, run 17\nRate,100\n\ny (V),x [s],\n1250.25,.5,\n,,\n-3,2,\n",
        "y,x\nV,s\n1250.25,0.5\n-3,2",
        "# made up\n#  y  x\n 1.25025D+03  5.0-01\n# a remark\n -3 2 ! last\n",
        "Y (deg C)  X (s)\n-------  -----\n1250.25 0.5\n-3 2\n",
        "y\t\tx\n1250.25\t0.5\n-3\t\t2\n",
        "note\tx\ty\n\t0.5\t1250.25\n\t2\t-3\n",
        "b1 = 5 0.5 7\nData:  y  x\n1250.25 0.5\n-3 2\n",
        "x,note,y\n0.5,\"two\nlines, one cell\",1250.25\n2,,-3\n",
        "0,5 1250,25\n2 -3\n",
    ];
    for file in files {
        assert_eq!(read(file, &Layout::default()), Ok(vec![vec![0.5, 2.0], vec![1250.25, -3.0]]), "{file}");
    }
}

#[test]
fn what_is_damaged_or_ambiguous_is_refused_at_its_cell() {
    let files = [
        ("x,y\n1,2O\n2,3\n3,4\n", "t:2:3: '2O' is not a number"),
        ("x,y\n1.0O,2.O0\n2,3\n3,4\n", "t:2:1: '1.0O' is not a number"),
        ("x\ty\n1\t1,250\n2\t2,500\n", "t:2:3: in '1,250', the mark may be decimal"),
        ("x,y\n0,5,1,5\n1,5,2,5\n", "t:1:1: this line has 2 names"),
        ("x y\n1 2\n3\n4 5\n", "t:3:1: this row has 1 cell"),
        ("x,y\n1,2\n3,4,5\n4,5\n", "t:3:1: this row has 3 cells"),
        ("x,y\n01/02/2024,1\n01/03/2024,2\n", "t:2:1: '01/02/2024' may have the day or the month first"),
        ("x,y\n10:30,1\n10:31,2\n", "t:2:1: '10:30' may be hours and minutes"),
        ("x,y,X\n1,2,3\n", "columns 1 and 3 of t are both named X"),
    ];
    for (file, expected) in files {
        let error = read(file, &Layout::default()).unwrap_err().to_string();
        assert!(error.starts_with(expected), "{file}: {error}");
    }
}

#[test]
fn options_settle_what_is_ambiguous() {
    let file = "x\ty\n01/02/2024\t1,250\n01/03/2024\t2,500\n";
    let european = Layout { decimal: Some(b','), dates: Some(DateOrder::Dmy), ..Layout::default() };
    assert_eq!(read(file, &european).unwrap(), [[0.0, 29.0 * 86400.0], [1.25, 2.5]]);
    let american = Layout { decimal: Some(b'.'), dates: Some(DateOrder::Mdy), ..Layout::default() };
    assert_eq!(read(file, &american).unwrap(), [[0.0, 86400.0], [1250.0, 2500.0]]);
}

#[test]
fn clocks_become_elapsed_seconds() {
    let columns = [
        ["23:59:59.5", "00:00:01"],
        ["2023-12-31T23:59:59.5Z", "2024-01-01T01:00:01+01:00"],
        ["12/31/2023 11:59:59.5 PM", "1/1/2024 12:00:01 AM"],
        ["31.12.2023 23:59:59,5", "01.01.2024 00:00:01"],
    ];
    for [first, second] in columns {
        let file = format!("x y\n{first} 1\n{second} 2\n");
        assert_eq!(read(&file, &Layout::default()).unwrap()[0], [0.0, 1.5], "{file}");
    }
}
