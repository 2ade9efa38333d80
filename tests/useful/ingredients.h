/* The random numbers, vectors and blocks that the kinds of problem are made of. */
#ifndef TESTS_INGREDIENTS_H
#define TESTS_INGREDIENTS_H

#include "known.h"

/* An integer from 0 to count - 1. */
int    Pick(Known *known, int count);
double Decades(Known *known, double low, double high);

/* In a complex build, half of the time, a phase up to this angle; otherwise 1. */
Exact Phase(Known *known, double largest_angle);

/* Rough, positive, smooth or concentrated values. */
void FillAny(Known *known, int n, Exact v[]);
void FillPositive(Known *known, int n, Exact v[]);

/* A line or a rectangle of about n unknowns, on which each species diffuses at rate 1. */
Grid GridOfSize(Known *known, int n, int species);
int  GridUnknowns(const Grid *grid);

/* The diffusion at which the slowest mode between walls decays at this rate. */
double GridDiffusionFor(const Grid *grid, double rate);

/* The sizes of blocks whose product has about n unknowns, given the first's. Returns their number. */
int AxesOfSize(Known *known, int n, Block blocks[AXES]);

/* These fill a block of a given size. */
void MakeDiffusion(Known *known, double rate, Block *block);
void MakeMarkov(Known *known, double slowest_decade, double fastest_decade, int reversible, Block *block);
void MakeRandom(Known *known, double norm, Block *block);

#endif
