// A stiff fit by CVODES, with forward sensitivities, under MINPACK's lmder. The model is works.DIMERS.
// Usage: cvodes FILE. Prints the estimates, as JSON.
#include <cminpack.h>
#include <cvodes/cvodes.h>
#include <math.h>
#include <nvector/nvector_serial.h>
#include <stdio.h>
#include <sunlinsol/sunlinsol_dense.h>

#define STATES 8
#define UNKNOWNS 4
#define OBSERVED 3
#define MOST_TIMES 100

static const int observed[OBSERVED] = {0, 2, 5};
static double times[MOST_TIMES], readings[MOST_TIMES][OBSERVED];
static double logarithms[UNKNOWNS];
static SUNContext context;

// The powers of ten are found again only when CVODES has moved an unknown.
static double power_of_ten(int index) {
    static double known[UNKNOWNS] = {NAN, NAN, NAN, NAN}, powers[UNKNOWNS];
    if (known[index] != logarithms[index]) powers[index] = pow(10, known[index] = logarithms[index]);
    return powers[index];
}

static int rates(double time, N_Vector state, N_Vector change, void *unused) {
    const double *y = N_VGetArrayPointer(state);
    double *rate = N_VGetArrayPointer(change);
    double binding = 1e-7 * power_of_ten(3) * exp(-power_of_ten(0) * time);
    double formed[3] = {binding * y[0] * y[1], binding * y[0] * y[0], binding * y[1] * y[1]};
    double entering[3] = {power_of_ten(2) * y[2], 1e5 * y[3], 1e5 * y[4]};
    double leaving[3] = {1e-5 * y[5], power_of_ten(1) * y[6], power_of_ten(1) * y[7]};
    for (int monomer = 0; monomer < 2; monomer++)
        rate[monomer] = leaving[0] - formed[0] + 2 * (leaving[monomer + 1] - formed[monomer + 1]);
    for (int dimer = 0; dimer < 3; dimer++) {
        rate[2 + dimer] = formed[dimer] - entering[dimer];
        rate[5 + dimer] = entering[dimer] - leaving[dimer];
    }
    return 0;
}

static int evaluate(void *unused, int rows, int size, const double *x, double *misses, double *jacobian, int stride, int task) {
    double scales[UNKNOWNS] = {1, 1, 1, 1};
    for (int j = 0; j < size; j++) logarithms[j] = x[j];
    N_Vector state = N_VNew_Serial(STATES, context);
    N_Vector *slopes = N_VCloneVectorArray(size, state);
    for (int j = 0; j < size; j++) N_VConst(0, slopes[j]);
    N_VConst(0, state);
    NV_Ith_S(state, 0) = 140;
    NV_Ith_S(state, 1) = 60;

    void *integrator = CVodeCreate(CV_BDF, context);
    CVodeInit(integrator, rates, 0, state);
    CVodeSStolerances(integrator, 1e-8, 1e-10);
    CVodeSetMaxNumSteps(integrator, 50000);
    SUNMatrix matrix = SUNDenseMatrix(STATES, STATES, context);
    SUNLinearSolver linear = SUNLinSol_Dense(state, matrix, context);
    CVodeSetLinearSolver(integrator, linear, matrix);
    if (task == 2) {
        CVodeSensInit(integrator, size, CV_STAGGERED, NULL, slopes);
        CVodeSetSensParams(integrator, logarithms, scales, NULL);
        CVodeSensEEtolerances(integrator);
    }

    int status = 0;
    for (int row = 0; row < rows && status >= 0; row++) {
        int moment = row / OBSERVED, column = row % OBSERVED;
        double reached;
        if (column == 0 && moment > 0) {
            status = CVode(integrator, times[moment], state, &reached, CV_NORMAL);
            if (task == 2) CVodeGetSens(integrator, &reached, slopes);
        }
        if (task == 1) misses[row] = NV_Ith_S(state, observed[column]) - readings[moment][column];
        for (int j = 0; task == 2 && j < size; j++) jacobian[j * stride + row] = NV_Ith_S(slopes[j], observed[column]);
    }
    CVodeFree(&integrator);
    SUNLinSolFree(linear);
    SUNMatDestroy(matrix);
    N_VDestroyVectorArray(slopes, size);
    N_VDestroy(state);
    return status < 0 ? -1 : 0;
}

int main(int count, char **words) {
    FILE *file = fopen(words[1], "r");
    if (!file || fscanf(file, "%*s") != 0) return 2;
    int moments = 0;
    for (double *row = readings[0]; moments < MOST_TIMES; row = readings[++moments])
        if (fscanf(file, "%lf,%lf,%lf,%lf", &times[moments], row, row + 1, row + 2) != 4) break;
    SUNContext_Create(NULL, &context);
    enum { MOST_ROWS = OBSERVED * MOST_TIMES, WORK = MOST_ROWS + 5 * UNKNOWNS };
    double x[UNKNOWNS] = {-1.4, -2.0, -2.0, 4.0}, misses[MOST_ROWS], jacobian[MOST_ROWS * UNKNOWNS], work[WORK];
    int order[UNKNOWNS], rows = OBSERVED * moments;
    int ending = lmder1(evaluate, NULL, rows, UNKNOWNS, x, misses, jacobian, rows, 1e-8, order, work, WORK);
    printf("[[%.10g, %.10g, %.10g, %.10g]]\n", x[0], x[1], x[2], x[3]);
    return ending < 1 || ending > 3;
}
