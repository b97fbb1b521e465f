/* Factorises and solves each system on standard input, as IPOPT would, in arrays of the exact size.
 * In: size, count, rows, columns, values, right side. Out: status, rank, negatives, solution. */
#include <stdio.h>

#include "banded_ldl.c"

static void *read_array(int count, size_t width)
{
    void *array = malloc(count * width);
    if (fread(array, width, count, stdin) != (size_t)count) {
        exit(2);
    }
    return array;
}

int main(int argc, char **argv)
{
    int n, count, controls[30], info[20], steps, widest;
    double tolerances[5], operations;
    while (fread(&n, sizeof n, 1, stdin) && fread(&count, sizeof count, 1, stdin)) {
        int *row = read_array(count, sizeof(int)), *column = read_array(count, sizeof(int));
        double *values = read_array(count, sizeof(double)), *x = read_array(n, sizeof(double));
        int *kept = malloc(3 * n * sizeof(int)), *integers = NULL;
        int real_room = count, integer_room = 2;
        double *reals = NULL, head[3];
        ma27id_(controls, tolerances);
        tolerances[0] = atof(argv[argc - 1]);
        ma27ad_(&n, &count, row, column, 0, 0, kept, 0, &steps, 0, controls, tolerances, info,
                &operations);
        do { /* too small at first, so that it has to ask for more */
            free(reals), free(integers);
            reals = malloc(real_room * sizeof(double));
            integers = malloc(integer_room * sizeof(int));
            memcpy(reals, values, count * sizeof(double));
            ma27bd_(&n, &count, row, column, reals, &real_room, integers, &integer_room, kept,
                    &steps, &widest, 0, controls, tolerances, info);
            real_room = info[0] == FEW_REALS ? info[1] : real_room;
            integer_room = info[0] == FEW_INTEGERS ? info[1] : integer_room;
        } while (info[0] == FEW_REALS || info[0] == FEW_INTEGERS);
        ma27cd_(&n, reals, 0, integers, 0, 0, 0, x, 0, 0, controls, tolerances);
        head[0] = info[0], head[1] = info[1], head[2] = info[14];
        fwrite(head, sizeof(double), 3, stdout);
        fwrite(x, sizeof(double), n, stdout);
        free(row), free(column), free(values), free(x), free(kept), free(reals), free(integers);
    }
    return 0;
}
