/* The links between a pool's extras and those of its parent, siblings and children. */
#ifndef NGXPOOL_TREE_H
#define NGXPOOL_TREE_H

#include "internal.h"

/* Makes `extras` the youngest child of extras->parent, if that is not NULL. */
void ngxpool_tree_link(extras_t *extras);

/* Undoes that. extras->parent stays set. */
void ngxpool_tree_unlink(const extras_t *extras);

/* The pool after `at` in a walk over `root` and its descendants, parents first; or NULL. */
extras_t *ngxpool_tree_next(const extras_t *root, extras_t *at);

/* The sum of `held` over a pool and its descendants. */
size_t ngxpool_tree_held(extras_t *root);

#endif /* NGXPOOL_TREE_H */
