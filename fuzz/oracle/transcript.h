/*
 * A transcript is a run written down as C, from which fuzz/reproducer makes a program. Each line
 * begins with a tag. Any prefix of the lines is a transcript too, so one that a crash cut is whole.
 */
#ifndef POOLPROOF_TRANSCRIPT_H
#define POOLPROOF_TRANSCRIPT_H

typedef enum {
    TAG_START = '#',     /* A run begins, and what came before is void. */
    TAG_STATEMENT = ' ', /* Every program needs it. */
    TAG_LATENT = '?', /* KEYs, a tab and a statement, for a program that mentions or wants one. */
    TAG_WANT = '+',   /* KEY is wanted. */
    TAG_CHECK = '!',  /* The condition that did not hold. */
    TAG_STEP = '.',   /* Ends one repetition of an operation. Equal ones make a loop. */
    TAG_ENTER = '{',  /* A number. What follows ran in the handler or the thread of that number, */
    TAG_LEAVE = '}',  /* up to here. */
    TAG_MARK = '>',   /* A forked process takes over, */
    TAG_FORGET = '<'  /* and found nothing, so its lines are void. */
} tag_t;

/* The numbers below are those of handlers. */
#define FIRST_THREAD_JOB 100000000UL

#endif
