/* The largest singular value of a matrix, which sets the step of every gradient descent here. */
#ifndef UNCLIP_NORM_H
#define UNCLIP_NORM_H

#include "kernels/kernels.h"

/* ||matrix||^2, to about five digits. Neither size may pass UNCLIP_MAX_ATOMS. */
double unclip_squared_norm(const unclip_kernels *kernels, const unclip_atoms *matrix);

#endif
