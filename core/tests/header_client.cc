// The same client, as C++.
#include "header_client.c"
