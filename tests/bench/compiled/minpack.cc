// Least squares by MINPACK's lmder, with derivatives written by hand and the files or the rows shared among the cores.
// Usage: minpack peaks|decay FILE... Prints each file's estimates, as JSON.
#include <cminpack.h>

#include <charconv>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <string>
#include <vector>

using Values = std::vector<double>;

struct Readings {
    Values x, y;
};

static Readings read(const char *name) {
    std::string text(std::filesystem::file_size(name), '\0');
    std::FILE *file = std::fopen(name, "rb");
    const char *end = text.data() + std::fread(text.data(), 1, text.size(), file);
    std::fclose(file);
    Readings readings;
    for (const char *next = text.data() + text.find('\n') + 1; next < end;) {
        next = std::from_chars(next, end, readings.x.emplace_back()).ptr + 1;
        next = std::from_chars(next, end, readings.y.emplace_back()).ptr + 1;
    }
    return readings;
}

// Each model gives its value and its slopes at one x.
struct Peaks {
    static constexpr int size = 8;
    static Values start() { return {97, 0.009, 100, 65, 20, 70, 178, 16.5}; }
    static double at(double x, const double *b, double *slopes) {
        slopes[0] = std::exp(-b[1] * x);
        slopes[1] = -x * b[0] * slopes[0];
        double value = b[0] * slopes[0];
        for (int peak : {2, 5}) {
            double offset = (x - b[peak + 1]) / b[peak + 2];
            slopes[peak] = std::exp(-offset * offset);
            slopes[peak + 1] = 2 * b[peak] * slopes[peak] * offset / b[peak + 2];
            slopes[peak + 2] = slopes[peak + 1] * offset;
            value += b[peak] * slopes[peak];
        }
        return value;
    }
};

struct Decay {
    static constexpr int size = 5;
    static Values start() { return {200, 2500, 1300, -0.6, -2.5}; }
    static double at(double t, const double *b, double *slopes) {
        slopes[0] = 1;
        for (int term : {1, 2}) {
            slopes[term] = std::exp(b[term + 2] * t);
            slopes[term + 2] = t * b[term] * slopes[term];
        }
        return b[0] + b[1] * slopes[1] + b[2] * slopes[2];
    }
};

template <class Model>
static int evaluate(void *data, int rows, int, const double *b, double *misses, double *jacobian, int stride, int task) {
    const auto &[x, y] = *static_cast<Readings *>(data);
#pragma omp parallel for if (rows > 100000)
    for (int row = 0; row < rows; row++) {
        double slopes[Model::size];
        if (task == 1) {
            misses[row] = Model::at(x[row], b, slopes) - y[row];
            continue;
        }
        Model::at(x[row], b, slopes);
        for (int column = 0; column < Model::size; column++) jacobian[column * stride + row] = slopes[column];
    }
    return 0;
}

template <class Model>
static Values fit(Readings readings) {
    int rows = readings.x.size();
    Values estimates = Model::start(), misses(rows), jacobian(rows * Model::size), work(rows + 5 * Model::size);
    int order[Model::size];
    lmder1(evaluate<Model>, &readings, rows, Model::size, estimates.data(), misses.data(), jacobian.data(), rows, 1e-10,
           order, work.data(), work.size());
    return estimates;
}

int main(int count, char **words) {
    auto solve = std::strcmp(words[1], "peaks") == 0 ? fit<Peaks> : fit<Decay>;
    std::vector<Values> all(count - 2);
#pragma omp parallel for schedule(dynamic) if (count > 3)
    for (int file = 0; file < count - 2; file++) all[file] = solve(read(words[file + 2]));
    const char *mark = "[[";
    for (const Values &estimates : all) {
        for (double value : estimates) {
            std::printf("%s%.12g", mark, value);
            mark = ",";
        }
        mark = "],[";
    }
    std::puts("]]");
}
