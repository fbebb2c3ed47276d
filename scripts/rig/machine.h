/* The emulated hardware, which all of a command's processes share. Times are seconds on the monotonic clock. */
#include <stddef.h>

typedef enum { TO_HOST, TO_CARD } Direction;

/* Reads RIG_MACHINE, and joins the other processes in the file RIG_STATE. */
void openMachine(void);

double now(void);
void sleepUntil(double time);

/* When a command that is handed to the driver now could start at the soonest. */
double afterLaunch(void);

/* Books a card for work that moves `bytes` through its memory, no sooner than `*start`. It gives the end. */
double occupyCard(int card, double bytes, double *start);

/* Moves bytes along a card's path no sooner than `*start`. It returns, with the time of the end, once they have arrived. */
double transfer(int card, Direction direction, double bytes, int isPinned, double *start);

/* Counts a command, and whether PoCL's real work made it end noticeably late. */
void tally(double start, double end, double realEnd);
