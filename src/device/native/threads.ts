import { MAX_SUCCESSORS, waveWord } from '../../codegen/cpu/header.js';

/**
 * C for the threads that share a wave. wasm/scheduler.ts follows the same steps. Helpers touch a tile only during a
 * call of `run_wave`, and end when they have long been idle, so a worker can be terminated at any time.
 */
export const THREADS_SOURCE = `
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <time.h>

#define GET(word) __atomic_load_n(&(word), __ATOMIC_SEQ_CST)
#define SET(word, value) __atomic_store_n(&(word), value, __ATOMIC_SEQ_CST)
#define ADD(word, value) __atomic_add_fetch(&(word), value, __ATOMIC_SEQ_CST)

/* Milliseconds for which a thread with no work keeps looking before it sleeps, and seconds of sleep before it ends. */
#define LOOK_MS 0.3
#define IDLE_SECONDS 1
#define STACK_BYTES (8 << 20)

typedef struct {
  int (*run_block)(char *header, int region);
  char *header;
  int32_t *wave;
} Job;

typedef struct Team {
  pthread_mutex_t lock;
  pthread_cond_t bell;
  int size, has_cores, users, sleepers;
  Job job;
  /* Whether helpers may work on the job, and a count that rises when there is more to take. */
  int open __attribute__((aligned(64))), news, dismissed;
  int working __attribute__((aligned(64)));
  struct Helper { struct Team *team; int running; } helpers[] __attribute__((aligned(64)));
} Team;

static __thread Team *own_team;

static double now_ms(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return 1e3 * time.tv_sec + 1e-6 * time.tv_nsec;
}

/* Gives the mode to go back to. */
static unsigned set_float_mode(unsigned keep, unsigned add) {
#if defined(__x86_64__)
  unsigned mode = __builtin_ia32_stmxcsr();
  __builtin_ia32_ldmxcsr((mode & keep) | add);
  return mode;
#else
  return 0;
#endif
}
#define FLUSH_SUBNORMALS() set_float_mode(~0u, 0x8040)

static void announce(Team *team, int regions) {
  ADD(team->news, 1);
  if (GET(team->sleepers) == 0) return;
  pthread_mutex_lock(&team->lock);
  if (regions >= team->sleepers) pthread_cond_broadcast(&team->bell);
  else while (regions-- > 0) pthread_cond_signal(&team->bell);
  pthread_mutex_unlock(&team->lock);
}

/* Takes a ready region, large ones first. Each thread looks from a place of its own, so it tends to keep its cells. */
static int take_region(int32_t *wave, int thread, int threads) {
  int limits[] = { 0, wave[${waveWord.readyCount}], wave[${waveWord.regionCount}] };
  for (int part = 0; part < 2; part++) {
    int count = limits[part + 1] - limits[part], home = count * thread / threads;
    for (int tried = 0; tried < count; tried++) {
      int region = limits[part] + (home + tried) % count;
      int32_t *pending = wave + ${waveWord.pending} + region;
      if (GET(*pending) == 0 && __sync_bool_compare_and_swap(pending, 0, -1)) return region;
    }
  }
  return -1;
}

/* Runs regions until none is ready. One that has to be left unfinished goes back for later. */
static void work(Team *team, Job job, int thread, double deadline) {
  for (int region; (region = take_region(job.wave, thread, team ? team->size : 1)) >= 0;) {
    while (job.run_block(job.header, region)) {
      if (thread == 0 ? now_ms() < deadline : GET(team->open)) continue;
      SET(job.wave[${waveWord.pending} + region], 0);
      return;
    }
    int readied = 0;
    int32_t *successors = job.wave + job.wave[${waveWord.successors}] + region * ${MAX_SUCCESSORS};
    for (int n = 0; n < ${MAX_SUCCESSORS} && successors[n] >= 0; n++) readied += ADD(job.wave[${waveWord.pending} + successors[n]], -1) == 0;
    int is_last = ADD(job.wave[${waveWord.unfinished}], -1) == 0;
    if (is_last || (thread == 0 ? now_ms() >= deadline : !GET(team->open))) return;
    if (team && readied > 1) announce(team, readied - 1);
  }
}

/* The lock is held, and is let go. */
static void leave(Team *team) {
  int is_last = --team->users == 0;
  pthread_mutex_unlock(&team->lock);
  if (is_last) free(team);
}

static void *help(void *argument) {
  struct Helper *self = argument;
  Team *team = self->team;
  FLUSH_SUBNORMALS();
  for (;;) {
    int seen = GET(team->news);
    if (GET(team->open)) {
      ADD(team->working, 1);
      if (GET(team->open)) work(team, team->job, self - team->helpers, 0);
      ADD(team->working, -1);
    }
    for (double until = now_ms() + LOOK_MS; team->has_cores && GET(team->news) == seen && now_ms() < until;) sched_yield();
    if (GET(team->news) != seen) continue;

    struct timespec limit;
    clock_gettime(CLOCK_REALTIME, &limit);
    limit.tv_sec += IDLE_SECONDS;
    pthread_mutex_lock(&team->lock);
    ADD(team->sleepers, 1);
    int ends = team->dismissed || (GET(team->news) == seen && pthread_cond_timedwait(&team->bell, &team->lock, &limit) != 0);
    ADD(team->sleepers, -1);
    if (ends) {
      SET(self->running, 0);
      leave(team);
      return NULL;
    }
    pthread_mutex_unlock(&team->lock);
  }
}

/* A helper that cannot be started is done without. Signals are left to the program's own threads. */
static void start_helper(Team *team, struct Helper *helper) {
  pthread_t thread;
  pthread_attr_t attributes;
  sigset_t all, before;
  pthread_attr_init(&attributes);
  pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
  pthread_attr_setstacksize(&attributes, STACK_BYTES);
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  pthread_mutex_lock(&team->lock);
  helper->team = team;
  team->users += helper->running = pthread_create(&thread, &attributes, help, helper) == 0;
  pthread_mutex_unlock(&team->lock);
  pthread_sigmask(SIG_SETMASK, &before, NULL);
  pthread_attr_destroy(&attributes);
}

static Team *team_of(int threads, int has_cores) {
  Team *team = own_team;
  if (team && team->size == threads) return team;
  if (team) {
    pthread_mutex_lock(&team->lock);
    team->dismissed = 1;
    pthread_cond_broadcast(&team->bell);
    leave(team);
  }
  if (posix_memalign((void **)&team, 64, sizeof *team + threads * sizeof team->helpers[0])) return own_team = NULL;
  *team = (Team){ PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, .size = threads, .has_cores = has_cores, .users = 1 };
  for (int thread = 0; thread < threads; thread++) team->helpers[thread].running = 0;
  return own_team = team;
}

static void work_together(Team *team, Job job, double deadline) {
  int wanted = MIN(team->size, job.wave[${waveWord.readyCount}]);
  team->job = job;
  SET(team->open, 1);
  announce(team, wanted - 1);
  for (int thread = 1; thread < wanted; thread++) {
    if (!GET(team->helpers[thread].running)) start_helper(team, &team->helpers[thread]);
  }
  do {
    int seen = GET(team->news);
    work(team, job, 0, deadline);
    double idle_since = now_ms();
    for (double time; GET(team->news) == seen && GET(job.wave[${waveWord.unfinished}]) > 0 && (time = now_ms()) < deadline;) {
      if (time < idle_since + LOOK_MS) sched_yield();
      else nanosleep(&(struct timespec){ 0, 20000 }, NULL);
    }
  } while (GET(job.wave[${waveWord.unfinished}]) > 0 && now_ms() < deadline);
  SET(team->open, 0);
  while (GET(team->working) > 0) sched_yield();
}

/* Works on a wave for about so long at most, and gives the count of its regions that are still unfinished. */
int run_wave(void *run_block, char *header, int32_t *wave, int threads, int has_cores, double milliseconds) {
  Job job = { run_block, header, wave };
  double deadline = now_ms() + milliseconds;
  unsigned mode = FLUSH_SUBNORMALS();
  Team *team = wave[${waveWord.regionCount}] > 1 && threads > 1 ? team_of(threads, has_cores) : NULL;
  if (team) work_together(team, job, deadline);
  else work(NULL, job, 0, deadline);
  set_float_mode(0, mode);
  return wave[${waveWord.unfinished}];
}
`;
