/* Moved. */
#include "fuzz/base/grow.h"
