/* Doubles side by side in one register, for the one loop that compilers do not vectorise well by themselves. */

#include <string.h>

#if defined(__GNUC__) && defined(__AVX2__)
#define LANES 4
#elif defined(__GNUC__)
#define LANES 2
#else
#define LANES 1
#endif

#if LANES > 1
typedef double Lanes __attribute__((vector_size(LANES * sizeof(double))));
#else
typedef double Lanes;
#endif

static inline Lanes load_lanes(const double *source) {
    Lanes result;
    memcpy(&result, source, sizeof result);
    return result;
}

static inline void store_lanes(double *target, Lanes value) { memcpy(target, &value, sizeof value); }
static inline Lanes add_scaled(Lanes sum, double factor, const double *x) { return sum + factor * load_lanes(x); }
static inline Lanes lanes_sum(Lanes a, Lanes b) { return a + b; }
static inline Lanes lanes_product(const double *a, const double *b) { return load_lanes(a) * load_lanes(b); }
