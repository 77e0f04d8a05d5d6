#include "forest_p4est.h"
