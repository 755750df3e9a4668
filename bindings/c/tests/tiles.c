/* An image in tiles: as one run, and as the steps that a scheduler takes. Both must find the objects of one piece. */
#include "check.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define REFUSES(argument, call) FAILS(convexcut_##call, NULL_POINTER, #argument ": must not be NULL")

/* Discs on a lattice, so that many lie on the borders of tiles. */
enum { ROWS = 900, COLUMNS = 1500, AREA = ROWS * COLUMNS, PITCH = 50, DISCS = AREA / PITCH / PITCH, MOST_TILES = 16 };
static uint8_t mask[ROWS][COLUMNS];
static uint32_t labels[ROWS][COLUMNS];
static const size_t SHAPE[2] = {ROWS, COLUMNS}, HALF_SHAPE[2] = {ROWS / 2, COLUMNS / 2};
static const ptrdiff_t HALF_STRIDES[2] = {2 * COLUMNS, 2};

static void draw(void) {
    for (int y = 0; y < ROWS; y++) {
        for (int x = 0; x < COLUMNS; x++) {
            int dy = y % PITCH - 25, dx = x % PITCH - 25;
            mask[y][x] = dy * dy + dx * dx < 400;
        }
    }
}

/* The labels cover just the mask, and each disc has one number, which no other has. */
static void check_labels(void) {
    static char is_taken[MOST_TILES * DISCS];
    memset(is_taken, 0, sizeof is_taken);
    for (int y = 0; y < ROWS; y++) {
        for (int x = 0; x < COLUMNS; x++) {
            uint32_t middle = labels[y / PITCH * PITCH + 25][x / PITCH * PITCH + 25];
            CHECK(labels[y][x] == (mask[y][x] ? middle : 0) && middle != 0 && middle < sizeof is_taken);
            if (y % PITCH == 25 && x % PITCH == 25) CHECK(!is_taken[middle]++);
        }
    }
}

static int32_t stop_half_way(const convexcut_progress *progress, void *unused) {
    (void)unused;
    return progress->fraction > 0.5;
}

static void in_one_run(convexcut_analysis *analysis) {
    convexcut_tiled *tiled;
    convexcut_control *control;
    char text[2000];
    size_t count;
    static uint32_t small[ROWS / 10][COLUMNS / 10];
    int32_t needed;
    OK(convexcut_analysis_needs_tiles(analysis, NULL, &needed));
    CHECK(needed == 0);
    OK(convexcut_analysis_needs_tiles(analysis, "160M", &needed));
    CHECK(needed == 1);
    FAILS(convexcut_tiled_new(analysis, "2", "finished", NULL, &tiled), INVALID_ARGUMENT, "memory: ");
    FAILS(convexcut_tiled_new(analysis, "20M", "finished", NULL, &tiled), TOO_LARGE, "the budget is 20M");
    OK(convexcut_control_new(&control));
    OK(convexcut_control_set_progress(control, stop_half_way, NULL));
    FAILS(convexcut_tiled_new(analysis, "160M", "finished", control, &tiled), INVALID_ARGUMENT, "stopped");
    convexcut_control_free(control);

    OK(convexcut_tiled_new(analysis, "160M", "finished", NULL, &tiled));
    OK(convexcut_tiled_remove_tiles(tiled));
    CHECK(fopen("finished", "r") == NULL);
    OK(convexcut_tiled_text(tiled, "summary", text, sizeof text, NULL));
    CHECK(atoi(text) == DISCS && strstr(text, " tiles") != NULL);
    OK(convexcut_tiled_text(tiled, "report", text, sizeof text, NULL));
    CHECK(strstr(text, "no bound of the whole image") != NULL);
    OK(convexcut_tiled_labels(tiled, "objects", 0, NULL, NULL, 1, &labels[0][0], AREA, NULL));
    check_labels();
    OK(convexcut_tiled_labels(tiled, "objects", 0, NULL, NULL, 10, &small[0][0], AREA / 100, &count));
    for (size_t at = 0; at < AREA / 100; at++) {
        size_t y = at / (COLUMNS / 10), x = at % (COLUMNS / 10);
        CHECK(count == AREA / 100 && small[y][x] == labels[10 * y][10 * x]);
    }
    OK(convexcut_tiled_write(tiled, "results", "tiled.tif", NULL));
    OK(convexcut_tiled_write(tiled, "outlines", "tiled.geojson", NULL));
    CHECK(remove("tiled.geojson") == 0 && remove("tiled.csv") == 0 && remove("tiled.tif") == 0);

    FAILS(convexcut_tiled_labels(tiled, "spots", 0, NULL, NULL, 1, NULL, 0, &count), INVALID_ARGUMENT, "no layer");
    FAILS(convexcut_tiled_labels(tiled, "objects", 1, NULL, NULL, 1, NULL, 0, &count), INVALID_ARGUMENT, "frame");
    FAILS(convexcut_tiled_labels(tiled, "objects", 0, NULL, NULL, 0, NULL, 0, &count), INVALID_ARGUMENT, "step");
    REFUSES(folder, tiled_new(analysis, NULL, NULL, NULL, &(convexcut_tiled *){NULL}));
    REFUSES(tiled, tiled_write(NULL, "table", "tiled.csv", NULL));
    convexcut_tiled_free(tiled);
}

/* The bytes of some records, end to end. */
typedef struct {
    uint8_t *bytes;
    size_t size;
} Records;

static void append(Records *all, const Records *more) {
    CHECK((all->bytes = realloc(all->bytes, all->size + more->size)) != NULL);
    memcpy(all->bytes + all->size, more->bytes, more->size);
    all->size += more->size;
}

static Records gathered(const Records *each, const size_t *tiles, size_t count) {
    Records all = {NULL, 0};
    for (size_t at = 0; at < count; at++) append(&all, &each[tiles[at]]);
    return all;
}

static Records step(const convexcut_tiles *tiles, const char *name, size_t index, Records inputs) {
    convexcut_tile_record *record;
    Records made;
    char notes[1000];
    OK(convexcut_tiles_step(tiles, name, 0, index, inputs.bytes, inputs.size, NULL, &record));
    OK(convexcut_tile_record_bytes(record, NULL, 0, &made.size));
    OK(convexcut_tile_record_bytes(record, made.bytes = malloc(made.size), made.size, NULL));
    OK(convexcut_tile_record_notes(record, notes, sizeof notes, NULL));
    CHECK(strcmp(notes, "") == 0);
    convexcut_tile_record_free(record);
    return made;
}

static void in_steps(convexcut_analysis *analysis) {
    convexcut_tiles *tiles;
    const convexcut_tiles_info *info;
    const convexcut_tile_info *tile;
    convexcut_tile_record *record;
    Records none = {NULL, 0}, samples = none, pooled, found[MOST_TILES], kept[MOST_TILES];
    size_t count, rows = 0;
    static uint64_t core[AREA];
    OK(convexcut_tiles_new(analysis, (size_t[]){470, 470}, (size_t[]){60, 60}, &tiles));
    OK(convexcut_tiles_describe(tiles, &info));
    count = info->counts[0] * info->counts[1];
    CHECK(info->ndim == 2 && count == 8 && info->window_count > 0 && listed(info->layers, "objects"));
    for (size_t window = 0; window < info->window_count; window++) {
        Records sample = step(tiles, "sample", window, none);
        append(&samples, &sample);
        free(sample.bytes);
    }
    pooled = step(tiles, "pool", 0, samples);
    for (size_t index = 0; index < count; index++) found[index] = step(tiles, "find", index, pooled);
    for (size_t index = 0; index < count; index++) {
        OK(convexcut_tiles_describe_tile(tiles, index, &tile));
        Records beside = gathered(found, tile->neighbours, tile->neighbour_count);
        kept[index] = step(tiles, "join", index, beside);
        free(beside.bytes);
    }
    for (size_t index = 0; index < count; index++) {
        size_t row = index / info->counts[1], column = index % info->counts[1];
        size_t height = info->cores[row], width = info->cores[info->counts[0] + column];
        convexcut_table *table;
        const convexcut_table_info *columns;
        OK(convexcut_tiles_describe_tile(tiles, index, &tile));
        Records beside = gathered(kept, tile->neighbours, tile->neighbour_count);
        Records further = gathered(kept, tile->row_neighbours, tile->row_neighbour_count);
        OK(convexcut_tiles_labels(tiles, "objects", 0, index, beside.bytes, beside.size, core, height * width, NULL));
        for (size_t at = 0; at < height * width; at++) {
            labels[470 * row + at / width][470 * column + at % width] = (uint32_t)core[at];
        }
        OK(convexcut_tiles_table(tiles, "objects", 0, index, further.bytes, further.size, &table));
        OK(convexcut_table_describe(table, &columns));
        rows += columns->rows;
        convexcut_table_free(table);
        free(beside.bytes);
        free(further.bytes);
    }
    check_labels();
    CHECK(rows == DISCS);

    FAILS(convexcut_tiles_step(tiles, "join", 0, 0, found[0].bytes, found[0].size, NULL, &record), INVALID_ARGUMENT,
          "must be those of the tiles [0, 1, 4, 5]");
    FAILS(convexcut_tiles_step(tiles, "find", 0, 0, pooled.bytes, pooled.size - 1, NULL, &record), FORMAT, "damaged");
    FAILS(convexcut_tiles_describe_tile(tiles, count, &tile), INVALID_ARGUMENT, "tile: 8 is not one of 8");
    REFUSES(records, tiles_step(tiles, "find", 0, 0, NULL, 1, NULL, &record));
    REFUSES(chunk, tiles_new(analysis, NULL, NULL, &(convexcut_tiles *){NULL}));
    for (size_t index = 0; index < count; index++) free(found[index].bytes), free(kept[index].bytes);
    free(samples.bytes);
    free(pooled.bytes);
    convexcut_tiles_free(tiles);
}

int main(void) {
    convexcut_options *options = options_of("mode", "mask", NULL);
    convexcut_source *source, *half;
    convexcut_analysis *analysis;
    draw();
    OK(convexcut_source_new(&(convexcut_array){mask, CONVEXCUT_UINT8, 2, SHAPE, NULL}, "YX", NULL, NULL, &source));
    OK(convexcut_source_new(&(convexcut_array){mask, CONVEXCUT_UINT8, 2, HALF_SHAPE, HALF_STRIDES}, "YX", NULL, NULL,
                            &half));
    FAILS(convexcut_source_add_level(half, source), INVALID_ARGUMENT, "no smaller copy");
    OK(convexcut_source_add_level(source, half));
    OK(convexcut_analysis_new(source, options, &analysis));
    in_one_run(analysis);
    in_steps(analysis);
    convexcut_analysis_free(analysis);
    convexcut_source_free(half);
    convexcut_source_free(source);
    convexcut_options_free(options);
    return 0;
}
