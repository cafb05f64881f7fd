/* Where the controls lie, how they look, and what the pointer does to them. */
#include "panel.h"

#include <math.h>
#include <stdio.h>

#define HELP_HEIGHT 26.0
#define FRONT_HEIGHT 36.0
#define ROW_HEIGHT 26.0
#define BUTTON_WIDTH 130.0
enum {
    ROWS = 4,
    FOLDED_COLUMNS = 4
};

/* Column by column. */
static const port_id folded[FOLDED_COLUMNS * ROWS] = {PORT_AUTO,
                                                      PORT_THRESHOLD,
                                                      PORT_THRESHOLD_NEGATIVE,
                                                      PORT_THRESHOLD_OFFSET,
                                                      PORT_UNFILTER,
                                                      PORT_LAMBDA,
                                                      PORT_ITERATIONS,
                                                      PORT_LINK,
                                                      PORT_COMPARE,
                                                      PORT_MAX_LIFT,
                                                      PORT_GAIN,
                                                      PORT_LIMIT,
                                                      PORT_FIT,
                                                      PORT_TRUE_PEAK,
                                                      PORT_CEILING,
                                                      PORT_HEADROOM};

/* Counted from the right; the first folds and unfolds. */
static box front_button(const panel *self, int index)
{
    return (box){self->width - MARGIN - BUTTON_WIDTH - index * (BUTTON_WIDTH + GAP),
                 self->height - HELP_HEIGHT - FRONT_HEIGHT, BUTTON_WIDTH, FRONT_HEIGHT};
}

static double row_top(const panel *self, int row)
{
    return front_button(self, 0).y - GAP - (ROWS - row) * (ROW_HEIGHT + GAP / 2);
}

/* Empty for a port that is not shown. */
static box place_of(const panel *self, port_id id)
{
    if (id == PORT_LISTEN || id == PORT_ENABLED) {
        return front_button(self, id == PORT_LISTEN ? 1 : 2);
    }
    if (id == PORT_AMOUNT) {
        const box next = front_button(self, 2);
        return (box){MARGIN, next.y, next.x - GAP - MARGIN, FRONT_HEIGHT};
    }
    for (int i = 0; self->unfolded && i < FOLDED_COLUMNS * ROWS; i++) {
        if (folded[i] == id) {
            return nth_across((box){MARGIN, row_top(self, i % ROWS), self->width - 2 * MARGIN, ROW_HEIGHT},
                              i / ROWS, FOLDED_COLUMNS);
        }
    }
    return (box){0};
}

static bool is_threshold(port_id id)
{
    return id == PORT_THRESHOLD || id == PORT_THRESHOLD_NEGATIVE;
}

static bool has_effect(const panel *self, port_id id)
{
    const bool finds_level = self->values[PORT_AUTO] > 0;
    if (is_threshold(id) || id == PORT_THRESHOLD_OFFSET) {
        return finds_level != is_threshold(id);
    }
    return self->values[PORT_LIMIT] > 0 ||
           !(id == PORT_FIT || id == PORT_TRUE_PEAK || id == PORT_CEILING || id == PORT_HEADROOM);
}

/* The smallest change that the pointer makes to a control that is not logarithmic. */
static double resolution(const port *control)
{
    return control->info.unit[0] == 'd' ? 0.1 : 1;
}

static void draw_button(cairo_t *cr, box area, bool lit, const char *label)
{
    fill_box(cr, area, lit ? COLOUR_REPAIR : COLOUR_BUTTON);
    write_text(cr, area, 0.5, lit ? COLOUR_WELL : COLOUR_TEXT, "%s", label);
}

static void draw_control(const panel *self, cairo_t *cr, const port *control, box area)
{
    const double value = self->values[control->id];
    const unclip_param_info *info = &control->info;
    if (control->id == PORT_ENABLED || control->id == PORT_LISTEN) {
        const bool listens = control->id == PORT_LISTEN;
        draw_button(cr, area, (value > 0) == listens, listens ? "Listen to repair" : "Bypass");
        return;
    }
    const bool active = has_effect(self, control->id);
    if (info->scale == UNCLIP_SCALE_SWITCH) {
        draw_bar(cr, area, 1, COLOUR_BUTTON, active ? COLOUR_TEXT : COLOUR_DIM, control->title, "");
        const box lamp = {area.x + area.width - 44, area.y + 4, 40, area.height - 8};
        fill_box(cr, lamp, value > 0 && active ? COLOUR_BAR : COLOUR_WELL);
        write_text(cr, lamp, 0.5, value > 0 && active ? COLOUR_TEXT : COLOUR_DIM, value > 0 ? "on" : "off");
        return;
    }
    char reading[32];
    if (control->id == PORT_THRESHOLD_NEGATIVE && value <= info->minimum) {
        snprintf(reading, sizeof(reading), "same");
    } else if (info->scale == UNCLIP_SCALE_LOGARITHMIC) {
        snprintf(reading, sizeof(reading), "%.2g", value);
    } else {
        snprintf(reading, sizeof(reading), "%.*f%s%s", resolution(control) < 1, value, *info->unit ? " " : "",
                 info->unit);
    }
    draw_bar(cr, area, unclip_settings_to_norm(&self->ports.defaults, control->param, value),
             active ? COLOUR_BAR : COLOUR_GRID, active ? COLOUR_TEXT : COLOUR_DIM,
             control->id == PORT_THRESHOLD_NEGATIVE ? "Lower threshold" : control->title, reading);
}

double draw_controls(const panel *self, cairo_t *cr)
{
    for (const port *at = self->ports.at; at < self->ports.at + self->ports.count; at++) {
        const box area = place_of(self, at->id);
        if (area.width > 0) {
            draw_control(self, cr, at, area);
        }
    }
    draw_button(cr, front_button(self, 0), false, self->unfolded ? "Fewer controls" : "More controls");
    const char *help = !self->hovered
                           ? "Drag or scroll a control. Shift makes scrolling fine, and a right click resets."
                       : self->hovered->id == PORT_ENABLED ? "Pass the input unchanged, with the same delay"
                                                           : self->hovered->info.help;
    write_text(cr, (box){MARGIN, self->height - HELP_HEIGHT, 0, HELP_HEIGHT}, 0, COLOUR_DIM, "%s", help);
    return self->unfolded ? row_top(self, 0) - GAP / 2 : front_button(self, 0).y;
}

static void set_value(panel *self, const port *control, double value)
{
    const unclip_param_info *info = &control->info;
    if (info->scale != UNCLIP_SCALE_LOGARITHMIC) {
        value = round(value / resolution(control)) * resolution(control) + 0.0; /* which turns -0 into 0 */
    }
    const float allowed = fminf(fmaxf((float)value, info->minimum), info->maximum);
    if (allowed != self->values[control->id]) {
        self->values[control->id] = allowed;
        self->write(self, control);
    }
}

/* A whole gesture, for hosts that record automation. */
static void change(panel *self, const port *control, double value)
{
    self->touch(self, control, true);
    set_value(self, control, value);
    self->touch(self, control, false);
}

static double scrolled(const port *control, double value, double steps)
{
    return control->info.scale == UNCLIP_SCALE_LOGARITHMIC ? value * pow(10, steps / 50)
                                                           : value + steps * resolution(control);
}

static bool contains(box area, double x, double y)
{
    return x >= area.x && x < area.x + area.width && y >= area.y && y < area.y + area.height;
}

static void take_hold(panel *self, const port *control, pointer_action action, bool fine)
{
    const double value = self->values[control->id];
    if (action == POINTER_RESET) {
        change(self, control, control->info.initial);
    } else if (control->info.scale == UNCLIP_SCALE_SWITCH) {
        if (action == POINTER_PRESS) {
            change(self, control, !(value > 0));
        }
    } else {
        /* As everywhere in unclip, setting a threshold turns `auto` off. */
        for (const port *at = self->ports.at; at < self->ports.at + self->ports.count; at++) {
            if (at->id == PORT_AUTO && is_threshold(control->id)) {
                change(self, at, 0);
            }
        }
        if (action == POINTER_PRESS) {
            self->dragged = control;
            self->touch(self, control, true);
        } else {
            change(self, control, scrolled(control, value, (action == POINTER_UP ? 1 : -1) * (fine ? 1 : 5)));
        }
    }
}

void work_controls(panel *self, pointer_action action, double x, double y, bool fine)
{
    if (!self->dragged) {
        self->unfolded ^= action == POINTER_PRESS && contains(front_button(self, 0), x, y);
        self->hovered = NULL;
        for (const port *at = self->ports.at; at < self->ports.at + self->ports.count; at++) {
            self->hovered = contains(place_of(self, at->id), x, y) ? at : self->hovered;
        }
        if (self->hovered && action != POINTER_MOVE && action != POINTER_RELEASE) {
            take_hold(self, self->hovered, action, fine);
        }
    }
    const port *dragged = self->dragged;
    if (dragged && action == POINTER_RELEASE) {
        self->touch(self, dragged, false);
        self->dragged = NULL;
    } else if (dragged) {
        const box area = place_of(self, dragged->id);
        set_value(
            self, dragged,
            unclip_settings_from_norm(&self->ports.defaults, dragged->param, (x - area.x) / area.width));
    }
}
