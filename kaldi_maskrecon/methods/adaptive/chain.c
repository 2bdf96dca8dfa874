/* The forward-backward kernel of chain.py, for reconstruction.c. */

#include "binding.h"

#include "chain.h"

#define NEGLIGIBLE 1e-9f
#define KERNEL "../methods/adaptive/chain_pass.h"
#include "each_isa.h"

void run_chain(int lanes, const Chain *chain) { FOR_LANES(lanes, smooth)(chain); }
