/* What a feed's ports are for. */
#ifndef UNCLIP_PORT_ROLE_H
#define UNCLIP_PORT_ROLE_H

#include <stdbool.h>

typedef enum {
    PORT_IN,
    PORT_OUT,
    PORT_CUE,
    PORT_BACKUP,
    PORT_ROLE_COUNT
} port_role;

static inline bool port_role_receives(port_role role)
{
    return role == PORT_IN || role == PORT_BACKUP;
}

#endif
