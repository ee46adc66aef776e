/* Explicit vector (SIMD) arithmetic for the loops that compilers do not vectorise well alone.
 *
 * A value of the type `Lanes` holds LANES doubles in one register, and each operation acts on all of them at once.
 * With a compiler that lacks GCC's vector extension, LANES is 1 and the type is a plain double.
 */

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

static inline Lanes zero_lanes(void) {
    Lanes result = {0};
    return result;
}

/* Read LANES consecutive doubles. With memcpy, the address need not be aligned. */
static inline Lanes load_lanes(const double *source) {
    Lanes result;
    memcpy(&result, source, sizeof result);
    return result;
}

/* Write LANES consecutive doubles. */
static inline void store_lanes(double *target, Lanes value) { memcpy(target, &value, sizeof value); }

/* In each lane, these return sum + factor * x, a + b and a * b. */
static inline Lanes add_scaled(Lanes sum, double factor, const double *x) { return sum + factor * load_lanes(x); }
static inline Lanes lanes_sum(Lanes a, Lanes b) { return a + b; }
static inline Lanes lanes_product(const double *a, const double *b) { return load_lanes(a) * load_lanes(b); }
