#include "fuzz/campaign/plot.h"

#include "fuzz/campaign/figures.h"

#include <stdlib.h>

enum {
    WIDTH = 460,
    HEIGHT = 200,
    LEFT = 48,
    RIGHT = WIDTH - 24,
    TOP = 10,
    BOTTOM = HEIGHT - 26,
    MAX_POINTS = 200,
    MAX_TICKS = 5
};

typedef struct {
    double x;
    double y;
    bool starts_run;
} point_t;

typedef struct {
    point_t *points;
    size_t count;
    double width;  /* In seconds. */
    double height; /* The greatest value. */
} curve_t;

static void add_run(curve_t *curve, const run_t *run, double spacing, plot_value_t *value)
{
    sample_t before = {0};
    bool first = true;

    for (size_t i = 0; i <= run->sample_count; i++) {
        const sample_t *sample = i < run->sample_count ? &run->samples[i] : &run->now;
        bool is_last = i == run->sample_count;

        /* A rate over a sliver of time would be noise, so the last point takes a longer one. */
        if (!is_last &&
            (sample->seconds < before.seconds + spacing ||
             run->now.seconds - sample->seconds < (sample->seconds - before.seconds) / 2)) {
            continue;
        }

        point_t *point = APPEND(curve->points, curve->count);

        *point = (point_t){curve->width + sample->seconds, value(sample, &before), first};
        curve->height = point->y > curve->height ? point->y : curve->height;
        before = *sample;
        first = false;
    }
    curve->width += run->now.seconds;
}

/* The smallest of 1, 2, 5, 10 and so on that covers `range` in MAX_TICKS steps. */
static double round_step(double range)
{
    double step = 1;

    for (int i = 0; step * MAX_TICKS < range && i < 60; i++) {
        step *= i % 3 == 1 ? 2.5 : 2;
    }
    return step;
}

static void write_time_axis(FILE *out, double width)
{
    static const struct {
        double seconds;
        char name;
    } units[] = {{86400, 'd'}, {3600, 'h'}, {60, 'm'}, {1, 's'}};
    size_t unit = 0;

    while (unit + 1 < COUNT_OF(units) && width < 3 * units[unit].seconds) {
        unit++;
    }

    double range = width / units[unit].seconds;
    double step = round_step(range);

    for (int i = 0; i * step <= range && i <= MAX_TICKS; i++) {
        fprintf(out,
                "<text class=\"tick\" x=\"%.1f\" y=\"%d\" text-anchor=\"middle\">%g%c</text>\n",
                LEFT + (RIGHT - LEFT) * i * step / range, BOTTOM + 18, i * step, units[unit].name);
    }
}

/* Returns the value at the top. */
static double write_value_axis(FILE *out, double height)
{
    double step = round_step(height);
    int steps = 1;

    while (steps * step < height && steps < MAX_TICKS) {
        steps++;
    }
    for (int i = 0; i <= steps; i++) {
        int y = BOTTOM - (BOTTOM - TOP) * i / steps;

        fprintf(out, "<path class=\"grid\" d=\"M%d %dH%d\"/>", LEFT, y, RIGHT);
        fprintf(out, "<text class=\"tick\" x=\"%d\" y=\"%d\" text-anchor=\"end\">%s</text>\n",
                LEFT - 6, y + 4, figure_brief(i * step).text);
    }
    return steps * step;
}

void plot_write(FILE *out, const history_t *history, const char *title, plot_value_t *value)
{
    curve_t curve = {0};

    for (size_t i = 0; i < history->count; i++) {
        add_run(&curve, &history->runs[i], history->total.seconds / MAX_POINTS, value);
    }
    curve.width = curve.width > 1 ? curve.width : 1;
    fprintf(out, "<figure><figcaption>%s</figcaption>\n", title);
    fprintf(out, "<svg viewBox=\"0 0 %d %d\" role=\"img\" aria-label=\"%s over time\">\n", WIDTH,
            HEIGHT, title);
    write_time_axis(out, curve.width);

    double top = write_value_axis(out, curve.height);

    fputs("<path class=\"curve\" d=\"", out);
    for (size_t i = 0; i < curve.count; i++) {
        const point_t *point = &curve.points[i];

        /* "h0" draws a run of one point as a dot. */
        fprintf(out, "%c%.1f %.1f%s", point->starts_run ? 'M' : 'L',
                LEFT + (RIGHT - LEFT) * point->x / curve.width,
                BOTTOM - (BOTTOM - TOP) * point->y / top, point->starts_run ? "h0" : "");
    }
    fputs("\"/></svg></figure>\n", out);
    free(curve.points);
}
