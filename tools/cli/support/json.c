#include "json.h"

#include "text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

json_t *json_name(const char *name)
{
    char *text = new_utf8(name, strlen(name));
    json_t *string = json_string(text);
    free(text);
    return string;
}

json_t *json_rounded(double value, int decimals)
{
    const double scale = pow(10, decimals);
    return isfinite(value) ? json_real(round(value * scale) / scale + 0.0) : json_null();
}

void print_json_line(json_t *line)
{
    if (json_dumpf(line, stdout, JSON_REAL_PRECISION(15)) != 0 && !ferror(stdout)) {
        say_warning(NULL, "there was no memory for a line of JSON");
    }
    putchar('\n');
    fflush(stdout);
    json_decref(line);
}
