//! The signals that ask a process to end, and the one that a file too large raises.

/// Has `clean_up` called, with the exit status that a shell would give, on Ctrl-C, SIGTERM or SIGHUP. A signal that
/// is ignored, as under `nohup`, stays so.
#[cfg(unix)]
pub fn on_termination(clean_up: fn(i32)) {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    let heeded = [SIGINT, SIGTERM, SIGHUP].into_iter().filter(|&signal| !is_ignored(signal));
    // The thread comes first: with nobody to listen, the signals must keep their usual effect.
    let (installed, is_installed) = std::sync::mpsc::channel();
    let listen = move || {
        let signals = signal_hook::iterator::Signals::new(heeded);
        let _ = installed.send(());
        if let Some(signal) = signals.ok().and_then(|mut signals| signals.forever().next()) {
            clean_up(128 + signal);
        }
    };
    let _ = std::thread::Builder::new().spawn(listen).map(|_| is_installed.recv());
}

#[cfg(not(unix))]
pub fn on_termination(clean_up: fn(i32)) {
    let _ = ctrlc::try_set_handler(move || clean_up(130));
}

#[cfg(unix)]
#[allow(unsafe_code)]
fn is_ignored(signal: i32) -> bool {
    // SAFETY: all zeros are a valid `sigaction`, and with no new action the call only fills in the present one.
    unsafe {
        let mut present: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut present) == 0 && present.sa_sigaction == libc::SIG_IGN
    }
}

/// Makes a write beyond `ulimit -f` fail as one to a full disk does, where it would kill the process.
pub fn survive_file_size_limit() {
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default());
}
