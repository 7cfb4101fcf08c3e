#include "tree.h"

void ngxpool_tree_link(extras_t *extras)
{
    extras_t *parent = extras->parent;

    if (parent != NULL) {
        extras->older_sibling = parent->youngest_child;
        extras->back = &parent->youngest_child;
        if (parent->youngest_child != NULL) {
            parent->youngest_child->back = &extras->older_sibling;
        }
        parent->youngest_child = extras;
    }
}

void ngxpool_tree_unlink(const extras_t *extras)
{
    if (extras->parent != NULL) {
        *extras->back = extras->older_sibling;
        if (extras->older_sibling != NULL) {
            extras->older_sibling->back = extras->back;
        }
    }
}

extras_t *ngxpool_tree_next(const extras_t *root, extras_t *at)
{
    if (at->youngest_child != NULL) {
        return at->youngest_child;
    }
    while (at != root && at->older_sibling == NULL) {
        at = at->parent;
    }
    return at != root ? at->older_sibling : NULL;
}

size_t ngxpool_tree_held(extras_t *root)
{
    size_t held = 0;

    for (extras_t *at = root; at != NULL; at = ngxpool_tree_next(root, at)) {
        held += at->held;
    }
    return held;
}
