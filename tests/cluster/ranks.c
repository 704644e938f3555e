/* An MPI program whose answer is right only if all ranks meet: each adds its share of the number in x.txt. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

int main(int count, char **words) {
    int rank, size;
    double share, sum;
    MPI_Init(&count, &words);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    FILE *input = fopen("x.txt", "r"), *log = fopen(words[1], "a");
    if (!input || fscanf(input, "%lf", &share) != 1) return 1;
    share /= 3;
    MPI_Reduce(&share, &sum, 1, MPI_DOUBLE, MPI_SUM, 0, MPI_COMM_WORLD);
    fprintf(log, "%d/%d %s %s\n", rank, size, getenv("SLURMD_NODENAME"), getenv("OMP_NUM_THREADS"));
    if (rank == 0) printf("y %.17g\n", sum);
    return MPI_Finalize();
}
