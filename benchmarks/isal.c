/* Calls into ISA-L as a C program would make them. The functions come as pointers, from whichever build. */
#include <string.h>

typedef void encode_data(int bytes, int sources, int outputs, unsigned char *tables, unsigned char **from,
                         unsigned char **to);
typedef int invert_matrix(unsigned char *matrix, unsigned char *inverse, int n);

/* `tables` has those of one call after those of the last. */
void encode(encode_data *isal, int repeats, int bytes, int sources, int outputs, int outputs_a_call,
            unsigned char *tables, unsigned char **from, unsigned char **to)
{
    while (repeats--)
        for (int first = 0; first < outputs; first += outputs_a_call)
            isal(bytes, sources, outputs - first < outputs_a_call ? outputs - first : outputs_a_call,
                 tables + 32 * sources * first, from, to + first);
}

/* ISA-L destroys the matrix that it inverts. */
void invert(invert_matrix *isal, int repeats, int n, const unsigned char *matrix, unsigned char *scratch,
            unsigned char *inverse)
{
    while (repeats--)
        isal(memcpy(scratch, matrix, (size_t)(n * n)), inverse, n);
}
