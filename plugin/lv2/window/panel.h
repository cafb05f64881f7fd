/* All that the window shows, apart from any window system. */
#ifndef UNCLIP_WINDOW_PANEL_H
#define UNCLIP_WINDOW_PANEL_H

#include "paint.h"
#include "scope.h"

/* The least size. A larger window is this one magnified, and then wider or taller. */
#define PANEL_WIDTH 800
#define PANEL_HEIGHT 460

typedef struct panel panel;

struct panel {
    const plugin_variant *variant;
    port_list ports;
    float values[PORT_COUNT]; /* by id */
    scope scope;
    bool is_live; /* audio has come lately */

    double width, height;
    bool unfolded;
    const port *hovered, *dragged;

    /* Tell the host of a control's new value, and of the start and end of a gesture. */
    void (*write)(panel *self, const port *control);
    void (*touch)(panel *self, const port *control, bool grabbed);
};

typedef enum {
    POINTER_MOVE,
    POINTER_PRESS,
    POINTER_RELEASE,
    POINTER_RESET,
    POINTER_UP, /* the wheel */
    POINTER_DOWN
} pointer_action;

/* controls.c. The controls lie along the bottom; drawing returns where they begin. */
double draw_controls(const panel *self, cairo_t *cr);
void work_controls(panel *self, pointer_action action, double x, double y, bool fine);

/* picture.c */
void draw_panel(const panel *self, cairo_t *cr);

#endif
