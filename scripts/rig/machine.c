/*
 * A transfer is a flow through resources: each link on its path, in its direction; each switch, whose two directions
 * share a limit; and the host's memory. Flows that are under way at once get max-min fair shares.
 */
#include "machine.h"
#include "cards.h"
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#define MAX_RESOURCES 1024
#define MAX_PATH 48
#define MAX_FLOWS 256
/* The first resource. */
#define HOST_MEMORY 0
/* A driver copies pageable memory to a pinned buffer first, so the host's memory is crossed three times. */
#define PAGEABLE_CROSSINGS 3

typedef struct {
  int length, resources[MAX_PATH];
} Path;

static struct {
  double launchSeconds, transferSeconds, pageableRate, jitter;
  double capacities[MAX_RESOURCES];
  int resourceCount;
  struct {
    double rate, throttleAfter, throttledRate;
    Path paths[2];
  } cards[MAX_CARDS];
} machine;

typedef struct {
  /* The process that waits for it, or 0 for a free slot. */
  pid_t owner;
  int card, direction, isPinned;
  double bytesLeft, rate, end;
} Flow;

/* scripts/rig.js reads the first two numbers when the command has ended. */
static struct {
  double commands, lateCommands;
  int isReady;
  pthread_mutex_t lock;
  /* Flows are up to date as of this time. */
  double clock;
  struct {
    double freeAt, busySeconds;
  } cards[MAX_CARDS];
  Flow flows[MAX_FLOWS];
} *shared;

double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

void sleepUntil(double time) {
  struct timespec until = {time, fmod(time, 1) * 1e9};
  while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL) == EINTR) {}
}

static double readNumber(FILE *file) {
  double number;
  if (fscanf(file, "%lf", &number) != 1) abort();
  return number;
}

/* The numbers come in the order in which driver.js writes them. */
static void readMachine(void) {
  FILE *file = fopen(getenv("RIG_MACHINE"), "r");
  machine.launchSeconds = readNumber(file);
  machine.transferSeconds = readNumber(file);
  machine.pageableRate = readNumber(file);
  machine.jitter = readNumber(file);
  machine.resourceCount = readNumber(file);
  for (int index = 0; index < machine.resourceCount; index++) machine.capacities[index] = readNumber(file);
  for (int card = 0; card < cardCount; card++) {
    machine.cards[card].rate = readNumber(file);
    machine.cards[card].throttleAfter = readNumber(file);
    machine.cards[card].throttledRate = readNumber(file);
    for (Path *path = machine.cards[card].paths; path < machine.cards[card].paths + 2; path++) {
      path->length = readNumber(file);
      for (int index = 0; index < path->length; index++) path->resources[index] = readNumber(file);
    }
  }
  fclose(file);
}

void openMachine(void) {
  readMachine();
  srand48(getpid());
  int file = open(getenv("RIG_STATE"), O_RDWR | O_CLOEXEC);
  if (flock(file, LOCK_EX) != 0 || ftruncate(file, sizeof *shared) != 0) abort();
  shared = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  if (!shared->isReady) {
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
    pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
    pthread_mutex_init(&shared->lock, &attributes);
    shared->isReady = 1;
  }
  flock(file, LOCK_UN);
  close(file);
}

/* Workers are killed at any moment, perhaps with the lock in hand. */
static void lock(void) {
  if (pthread_mutex_lock(&shared->lock) == EOWNERDEAD) pthread_mutex_consistent(&shared->lock);
}

static void unlock(void) { pthread_mutex_unlock(&shared->lock); }

/* A log-normal factor near 1. */
static double noise(void) { return exp(machine.jitter * sqrt(-2 * log(1 - drand48())) * cos(2 * M_PI * drand48())); }

/* One start in a hundred is held up for several times as long, as by an interrupt. */
static double latency(double usual) { return usual * noise() * (machine.jitter > 0 && drand48() < 0.01 ? 5 : 1); }

double afterLaunch(void) { return now() + latency(machine.launchSeconds); }

double occupyCard(int card, double bytes, double *start) {
  lock();
  int isThrottled = shared->cards[card].busySeconds >= machine.cards[card].throttleAfter;
  double rate = isThrottled ? machine.cards[card].throttledRate : machine.cards[card].rate;
  // Even between kernels that were queued long ago, a card pauses.
  double seconds = (machine.launchSeconds / 2 + bytes / rate) * noise();
  *start = fmax(*start, shared->cards[card].freeAt);
  shared->cards[card].freeAt = *start + seconds;
  shared->cards[card].busySeconds += seconds;
  unlock();
  return *start + seconds;
}

static int isMoving(const Flow *flow) { return flow->owner && flow->bytesLeft > 0; }

static const Path *pathOf(const Flow *flow) { return &machine.cards[flow->card].paths[flow->direction]; }

static double weightOn(const Flow *flow, int resource) {
  return resource == HOST_MEMORY && !flow->isPinned ? PAGEABLE_CROSSINGS : 1;
}

/* Raises all rates together. A flow stops rising when a resource on its path is full, or at its own limit. */
static void shareOut(void) {
  Flow *rising[MAX_FLOWS];
  int count = 0;
  double spare[MAX_RESOURCES], demand[MAX_RESOURCES];
  for (int resource = 0; resource < machine.resourceCount; resource++) spare[resource] = machine.capacities[resource];
  for (Flow *flow = shared->flows; flow < shared->flows + MAX_FLOWS; flow++)
    if (isMoving(flow)) rising[count++] = flow;

  while (count > 0) {
    for (int resource = 0; resource < machine.resourceCount; resource++) demand[resource] = 0;
    for (int index = 0; index < count; index++) {
      const Path *path = pathOf(rising[index]);
      for (const int *at = path->resources; at < path->resources + path->length; at++) demand[*at] += weightOn(rising[index], *at);
    }
    int slowest = 0;
    for (int index = 0; index < count; index++) {
      Flow *flow = rising[index];
      const Path *path = pathOf(flow);
      flow->rate = flow->isPinned ? INFINITY : machine.pageableRate;
      for (const int *at = path->resources; at < path->resources + path->length; at++)
        flow->rate = fmin(flow->rate, spare[*at] / demand[*at]);
      if (flow->rate < rising[slowest]->rate) slowest = index;
    }
    Flow *settled = rising[slowest];
    const Path *path = pathOf(settled);
    for (const int *at = path->resources; at < path->resources + path->length; at++) spare[*at] -= settled->rate * weightOn(settled, *at);
    rising[slowest] = rising[--count];
  }
}

/* When the next flow will end, unless another starts first. */
static double nextEnd(void) {
  double soonest = INFINITY;
  for (Flow *flow = shared->flows; flow < shared->flows + MAX_FLOWS; flow++)
    if (isMoving(flow)) soonest = fmin(soonest, shared->clock + flow->bytesLeft / flow->rate);
  return soonest;
}

static void advanceTo(double time) {
  while (shared->clock < time) {
    double until = fmin(time, nextEnd());
    for (Flow *flow = shared->flows; flow < shared->flows + MAX_FLOWS; flow++) {
      if (!isMoving(flow)) continue;
      int ends = shared->clock + flow->bytesLeft / flow->rate <= until;
      flow->bytesLeft = ends ? 0 : flow->bytesLeft - flow->rate * (until - shared->clock);
      flow->end = until;
    }
    shared->clock = until;
    shareOut();
  }
}

static Flow *freeSlot(void) {
  for (Flow *flow = shared->flows; flow < shared->flows + MAX_FLOWS; flow++)
    if (!flow->owner) return flow;
  for (Flow *flow = shared->flows; flow < shared->flows + MAX_FLOWS; flow++)
    if (kill(flow->owner, 0) != 0) return flow;
  fputs("rig: too many transfers at once\n", stderr);
  abort();
}

double transfer(int card, Direction direction, double bytes, int isPinned, double *start) {
  double delay = latency(machine.transferSeconds);
  sleepUntil(*start + delay);
  lock();
  advanceTo(*start + delay);
  // If this thread woke late, other flows have moved on without it.
  *start = shared->clock - delay;
  Flow *flow = freeSlot();
  *flow = (Flow){getpid(), card, direction, isPinned, .bytesLeft = bytes * noise(), .end = shared->clock};
  shareOut();
  while (isMoving(flow)) {
    double wake = nextEnd();
    unlock();
    sleepUntil(wake);
    lock();
    advanceTo(wake);
  }
  double end = flow->end;
  flow->owner = 0;
  unlock();
  return end;
}

void tally(double start, double end, double realEnd) {
  lock();
  shared->commands++;
  shared->lateCommands += realEnd - end > machine.transferSeconds + (end - start) / 10;
  unlock();
}
