#include "monitor/station_monitor.h"

#include "monitor/capture.h"

void station_monitor_tick(station_monitor *m, const config *c, const char *jack_trouble, double now)
{
    symptom lost = {.present = jack_trouble, .value = jack_trouble != NULL};
    text_format(lost.message, sizeof lost.message, "%s",
                jack_trouble ? jack_trouble : "the JACK server runs");
    if (alarm_update(&m->jack_lost, &c->jack_lost, true, &lost, now)) {
        alarm_events_add(&m->events, NULL, ALARM_JACK_LOST, &m->jack_lost);
    }
    alarm_commands_tick(&m->commands, c, &m->events, now);
}

void station_monitor_close(station_monitor *m, const config *c)
{
    if (alarm_close(&m->jack_lost, ALARM_EXIT)) {
        alarm_events_add(&m->events, NULL, ALARM_JACK_LOST, &m->jack_lost);
    }
    alarm_commands_tick(&m->commands, c, &m->events, 0);
    alarm_commands_stop(&m->commands);
    capture_wait_for_writers();
}
