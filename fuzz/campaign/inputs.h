#include "fuzz/campaign/store/inputs.h"
