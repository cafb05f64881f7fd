/* A build step: writes a file's bytes as the items of a C array. */
#include <stdio.h>

int main(int argc, char **argv)
{
    FILE *file = argc == 2 ? fopen(argv[1], "rb") : NULL;
    if (!file) {
        perror(argc == 2 ? argv[1] : "embed needs one file");
        return 1;
    }
    for (int byte = getc(file), count = 1; byte != EOF; byte = getc(file), count++) {
        printf(count % 32 ? "%d," : "%d,\n", byte);
    }
    putchar('\n');
    const int failed = ferror(file) || fflush(stdout) != 0;
    fclose(file);
    return failed;
}
