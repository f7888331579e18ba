/* The little that ebbfs adds to pthreads. */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

/* A zeroed thread is one that has not started. */
struct thread {
    pthread_t id;
    bool running;
};

/* Starts with signals blocked: they belong to the program's own threads. */
int thread_start(struct thread *thread, const char *name, void *(*run)(void *), void *argument);
/* Does nothing if the thread never started. */
void thread_join(struct thread *thread);

/* A mutex that spins for a moment before it sleeps, where the C library has one. */
void mutex_init_spinning(pthread_mutex_t *mutex);

/* A condition whose deadlines are on clock_steady(). */
void condition_init(pthread_cond_t *condition);
/* The deadline may be NEVER. Returns false once it has passed. */
bool condition_wait_until(pthread_cond_t *condition, pthread_mutex_t *mutex, int64_t deadline);

static inline pthread_mutex_t *mutex_acquire(pthread_mutex_t *mutex)
{
    pthread_mutex_lock(mutex);
    return mutex;
}

static inline void cleanup_mutex(pthread_mutex_t **mutex)
{
    pthread_mutex_unlock(*mutex);
}

/* Holds the mutex until the end of the scope. */
#define HOLD_MUTEX(mutex)                                                                          \
    __attribute__((cleanup(cleanup_mutex), unused)) pthread_mutex_t *held_ = mutex_acquire(mutex)
