/* A sorted list that is trimmed at both ends. Items with one key are one item. */

typedef struct {
    double key, amount;
} Item;

typedef struct {
    Item *head, *tail; /* the tail is one past the last item */
    Item *room;        /* where the memory begins. It holds all that is ever added. */
} List;

/* Returns the amount that the list had at this key before. */
static inline double add(List *list, double key, double amount) {
    Item *place = list->head;
    for (size_t count = list->tail - place; count;) {
        size_t half = count / 2;
        int is_right = place[half].key < key;
        place += is_right ? half + 1 : 0;
        count = is_right ? count - half - 1 : half;
    }
    if (place < list->tail && place->key == key) {
        double before = place->amount;
        place->amount += amount;
        return before;
    }
    if (list->head > list->room && place - list->head <= list->tail - place) {
        for (Item *item = list->head--; item < place; item++) item[-1] = *item;
        place--;
    } else {
        for (Item *item = list->tail++; item > place; item--) *item = item[-1];
    }
    *place = (Item){key, amount};
    return 0;
}
