#include <p4est_to_p8est.h>

// The renaming must come first.
#include "forest_p4est.h"
