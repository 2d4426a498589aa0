/* Solves a batch with the code that QOCOGEN generated, so that no Python runs between two problems. */
#include <string.h>

#include "qoco_custom.h"

static Workspace work;

void start(void) {
    load_data(&work);
    set_default_settings(&work);
}

/* P, G and h hold each problem's entries in turn. A length of 0 stands for entries that every problem shares. */
void solve_all(int count, double *P, int P_length, double *G, int G_length, double *h, int h_length, double *x) {
    for (int i = 0; i < count; ++i) {
        if (P_length) update_P(&work, P + i * P_length);
        if (G_length) update_G(&work, G + i * G_length);
        if (h_length) update_h(&work, h + i * h_length);
        qoco_custom_solve(&work);
        memcpy(x + i * work.n, work.sol.x, work.n * sizeof(double));
    }
}
