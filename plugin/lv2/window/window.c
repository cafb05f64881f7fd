/* The LV2 user interface: a panel in an X11 window, on a connection of its own that the host's idle calls
 * serve. */
#include "panel.h"

#include "base/clock.h"

#include <X11/Xlib.h>
#include <X11/Xutil.h>
#include <lv2/atom/atom.h>
#include <lv2/core/lv2_util.h>
#include <lv2/options/options.h>
#include <lv2/ui/ui.h>

#include <stdlib.h>
#include <string.h>

#define FRAME_SECONDS 0.025
#define ASK_EVERY_SECONDS 0.5
#define ASK_FOR_SECONDS 2.0F
#define LIVE_SECONDS 1.0

typedef struct {
    panel panel; /* first, so that a pointer to it leads here */

    LV2UI_Write_Function write;
    LV2UI_Controller controller;
    const LV2UI_Touch *touch;
    LV2_URID transfer_format, request_type, excerpt_type;
    uint32_t request_port;

    Display *display;
    Visual *visual;
    Window id; /* None once the host has destroyed it */
    Atom close_message;
    cairo_surface_t *canvas;
    double zoom;
    bool is_stale, was_closed;
    double drawn_at, asked_at, heard_at;
} window;

static void write_control(panel *owner, const port *control)
{
    const window *self = (window *)owner;
    self->write(self->controller, (uint32_t)(control - owner->ports.at), sizeof(float), 0,
                &owner->values[control->id]);
}

static void touch_control(panel *owner, const port *control, bool grabbed)
{
    const window *self = (window *)owner;
    if (self->touch) {
        self->touch->touch(self->touch->handle, (uint32_t)(control - owner->ports.at), grabbed);
    }
}

static void ask_for_audio(const window *self, float seconds)
{
    const LV2_Atom_Float request = {{sizeof(float), self->request_type}, seconds};
    self->write(self->controller, self->request_port, sizeof(request), self->transfer_format, &request);
}

/* What the host says, or else the desktop's resolution. */
static double scale_factor(const window *self, const LV2_Options_Option *option, LV2_URID_Map *map)
{
    const char *dpi = XGetDefault(self->display, "Xft", "dpi");
    double scale = dpi ? strtod(dpi, NULL) / 96 : 1;
    for (; option && option->key; option++) {
        if (option->key == map->map(map->handle, LV2_UI__scaleFactor) &&
            option->type == map->map(map->handle, LV2_ATOM__Float)) {
            scale = *(const float *)option->value;
        }
    }
    return fmin(fmax(scale, 1), 4);
}

static void resize(window *self, int width, int height)
{
    cairo_surface_destroy(self->canvas);
    self->canvas = cairo_image_surface_create(CAIRO_FORMAT_RGB24, width, height);
    self->zoom = fmin((double)width / PANEL_WIDTH, (double)height / PANEL_HEIGHT);
    self->panel.width = width / self->zoom;
    self->panel.height = height / self->zoom;
}

static bool open_window(window *self, const LV2_Feature *const *features, LV2_URID_Map *map)
{
    XVisualInfo format;
    self->display = XOpenDisplay(NULL);
    if (!self->display ||
        !XMatchVisualInfo(self->display, DefaultScreen(self->display), 24, TrueColor, &format)) {
        return false;
    }
    const double scale = scale_factor(self, lv2_features_data(features, LV2_OPTIONS__options), map);
    const int width = (int)(PANEL_WIDTH * scale);
    const int height = (int)(PANEL_HEIGHT * scale);
    const Window root = DefaultRootWindow(self->display);
    const Window parent = (Window)lv2_features_data(features, LV2_UI__parent);
    XSetWindowAttributes attributes = {.colormap =
                                           XCreateColormap(self->display, root, format.visual, AllocNone),
                                       .event_mask = ExposureMask | StructureNotifyMask | ButtonPressMask |
                                                     ButtonReleaseMask | PointerMotionMask | LeaveWindowMask};
    self->visual = format.visual;
    self->id = XCreateWindow(self->display, parent ? parent : root, 0, 0, (unsigned)width, (unsigned)height,
                             0, format.depth, InputOutput, format.visual,
                             CWColormap | CWBorderPixel | CWEventMask, &attributes);
    XSetWMNormalHints(self->display, self->id,
                      &(XSizeHints){.flags = PMinSize, .min_width = width, .min_height = height});
    XStoreName(self->display, self->id, self->panel.variant->name);
    self->close_message = XInternAtom(self->display, "WM_DELETE_WINDOW", False);
    XSetWMProtocols(self->display, self->id, &self->close_message, 1);
    if (parent) {
        XMapWindow(self->display, self->id);
    }
    XSync(self->display, False);
    resize(self, width, height);
    const LV2UI_Resize *host = lv2_features_data(features, LV2_UI__resize);
    if (host) {
        host->ui_resize(host->handle, width, height);
    }
    return true;
}

/* The plugin stops sending by itself, so nothing is written to a host that may be tearing down. */
static void cleanup(LV2UI_Handle handle)
{
    window *self = handle;
    if (self->display) {
        XCloseDisplay(self->display); /* which destroys the window, if the host has not */
    }
    cairo_surface_destroy(self->canvas);
    free(self);
}

static LV2UI_Handle instantiate(const LV2UI_Descriptor *descriptor, const char *plugin_uri,
                                const char *bundle_path, LV2UI_Write_Function write,
                                LV2UI_Controller controller, LV2UI_Widget *widget,
                                const LV2_Feature *const *features)
{
    (void)descriptor;
    (void)bundle_path;
    const plugin_variant *variant = NULL;
    for (size_t i = 0; i < PLUGIN_VARIANTS; i++) {
        variant = strcmp(plugin_uri, plugin_variants[i].uri) == 0 ? &plugin_variants[i] : variant;
    }
    LV2_URID_Map *map = lv2_features_data(features, LV2_URID__map);
    window *self = variant && map ? calloc(1, sizeof(*self)) : NULL;
    if (!self) {
        return NULL;
    }
    self->write = write;
    self->controller = controller;
    self->touch = lv2_features_data(features, LV2_UI__touch);
    self->transfer_format = map->map(map->handle, LV2_ATOM__eventTransfer);
    self->request_type = map->map(map->handle, REQUEST_URI);
    self->excerpt_type = map->map(map->handle, EXCERPT_URI);

    panel *shown = &self->panel;
    shown->variant = variant;
    shown->write = write_control;
    shown->touch = touch_control;
    port_list_init(&shown->ports, variant, true);
    for (uint32_t index = 0; index < shown->ports.count; index++) {
        shown->values[shown->ports.at[index].id] = shown->ports.at[index].info.initial;
        self->request_port = shown->ports.at[index].id == PORT_FROM_WINDOW ? index : self->request_port;
    }
    if (!open_window(self, features, map)) {
        cleanup(self);
        return NULL;
    }
    *widget = (LV2UI_Widget)self->id; /* NOLINT(performance-no-int-to-ptr): as LV2 passes a window */
    return self;
}

static void port_event(LV2UI_Handle handle, uint32_t index, uint32_t size, uint32_t format, const void *data)
{
    window *self = handle;
    panel *shown = &self->panel;
    const LV2_Atom *atom = data;
    if (format == 0 && size == sizeof(float) && index < shown->ports.count) {
        float *value = &shown->values[shown->ports.at[index].id];
        self->is_stale |= *value != *(const float *)data;
        *value = *(const float *)data;
    } else if (format == self->transfer_format && atom->type == self->excerpt_type &&
               atom->size >= sizeof(excerpt)) {
        const uint32_t channels = shown->variant->channels;
        scope_add(&shown->scope, (const excerpt *)(atom + 1),
                  (uint32_t)((atom->size - sizeof(excerpt)) / sizeof(sample_pair) / channels), channels);
        self->heard_at = steady_seconds();
        self->is_stale = true;
    }
}

static void point(window *self, pointer_action action, int x, int y, unsigned modifiers)
{
    work_controls(&self->panel, action, x / self->zoom, y / self->zoom, modifiers & ShiftMask);
}

static void handle_event(window *self, const XEvent *event)
{
    static const pointer_action presses[Button5 + 1] = {[Button1] = POINTER_PRESS,
                                                        [Button3] = POINTER_RESET,
                                                        [Button4] = POINTER_UP,
                                                        [Button5] = POINTER_DOWN};
    const XButtonEvent *button = &event->xbutton;
    if (event->type == ButtonPress && button->button <= Button5) {
        point(self, presses[button->button], button->x, button->y, button->state);
    } else if (event->type == ButtonRelease && button->button == Button1) {
        point(self, POINTER_RELEASE, button->x, button->y, 0);
    } else if (event->type == MotionNotify) {
        point(self, POINTER_MOVE, event->xmotion.x, event->xmotion.y, 0);
    } else if (event->type == LeaveNotify && !self->panel.dragged) {
        self->panel.hovered = NULL;
    } else if (event->type == ConfigureNotify) {
        resize(self, event->xconfigure.width, event->xconfigure.height);
    } else if (event->type == DestroyNotify) {
        self->id = None;
    } else if (event->type == ClientMessage) {
        self->was_closed |= (Atom)event->xclient.data.l[0] == self->close_message;
    }
    self->is_stale = true;
}

/* Drawn in memory, so that nothing flickers and cairo holds no resource of a window that the host may
 * destroy. */
static void draw(const window *self)
{
    cairo_t *cr = cairo_create(self->canvas);
    cairo_scale(cr, self->zoom, self->zoom);
    draw_panel(&self->panel, cr);
    cairo_destroy(cr);
    cairo_surface_flush(self->canvas);

    const unsigned width = (unsigned)cairo_image_surface_get_width(self->canvas);
    const unsigned height = (unsigned)cairo_image_surface_get_height(self->canvas);
    char *pixels = (char *)cairo_image_surface_get_data(self->canvas);
    XImage *image = pixels ? XCreateImage(self->display, self->visual, 24, ZPixmap, 0, pixels, width, height,
                                          32, cairo_image_surface_get_stride(self->canvas))
                           : NULL;
    if (image) {
        GC context = XCreateGC(self->display, self->id, 0, NULL);
        XPutImage(self->display, self->id, context, image, 0, 0, 0, 0, width, height);
        XFreeGC(self->display, context);
        XSync(self->display, False);
        XFree(image);
    }
}

static int idle(LV2UI_Handle handle)
{
    window *self = handle;
    XSync(self->display, False);
    while (XPending(self->display)) {
        XEvent event;
        XNextEvent(self->display, &event);
        handle_event(self, &event);
    }
    XWindowAttributes state;
    if (self->id && XGetWindowAttributes(self->display, self->id, &state) && state.map_state == IsViewable) {
        const double now = steady_seconds();
        if (now - self->asked_at > ASK_EVERY_SECONDS) {
            ask_for_audio(self, ASK_FOR_SECONDS);
            self->asked_at = now;
            self->is_stale = true;
        }
        if (self->is_stale && now - self->drawn_at > FRAME_SECONDS) {
            self->panel.is_live = now - self->heard_at < LIVE_SECONDS;
            draw(self);
            self->drawn_at = now;
            self->is_stale = false;
        }
    }
    return self->was_closed || !self->id;
}

static int set_shown(window *self, bool shown)
{
    self->was_closed = false;
    if (self->id) {
        (shown ? XMapRaised : XUnmapWindow)(self->display, self->id);
        XFlush(self->display);
    }
    return !self->id;
}

static int show(LV2UI_Handle handle)
{
    return set_shown(handle, true);
}

static int hide(LV2UI_Handle handle)
{
    return set_shown(handle, false);
}

static const void *extension_data(const char *uri)
{
    static const LV2UI_Idle_Interface idling = {idle};
    static const LV2UI_Show_Interface showing = {show, hide};
    if (strcmp(uri, LV2_UI__idleInterface) == 0) {
        return &idling;
    }
    return strcmp(uri, LV2_UI__showInterface) == 0 ? &showing : NULL;
}

LV2_SYMBOL_EXPORT const LV2UI_Descriptor *lv2ui_descriptor(uint32_t index)
{
    static const LV2UI_Descriptor descriptor = {WINDOW_URI, instantiate, cleanup, port_event, extension_data};
    return index == 0 ? &descriptor : NULL;
}
