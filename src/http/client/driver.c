#include "http/client/driver.h"

#include "base/list.h"

enum { KEPT_CONNECTIONS = 1000 };

struct http_driver {
    uv_timer_t timer; /* its closing frees the driver, so that it outlasts any callback */
    CURLM *multi;     /* NULL once freed */
    struct list watches;
    void (*finished)(CURL *easy, CURLcode result);
};

struct watch {
    uv_poll_t poll;
    struct list_link link;
    struct http_driver *driver;
    curl_socket_t socket;
    int events;
};

static void drive(struct http_driver *driver, curl_socket_t socket, int ready)
{
    int count;
    curl_multi_socket_action(driver->multi, socket, ready, &count);
    const CURLMsg *message;
    while (driver->multi && (message = curl_multi_info_read(driver->multi, &count))) {
        if (message->msg == CURLMSG_DONE)
            driver->finished(message->easy_handle, message->data.result);
    }
}

static void on_timer(uv_timer_t *timer)
{
    drive(timer->data, CURL_SOCKET_TIMEOUT, 0);
}

static void on_ready(uv_poll_t *poll, int status, int events)
{
    const struct watch *watch = poll->data;

    /* libuv stops watching a socket in error. libcurl learns the cause by trying it. */
    if (status < 0) {
        events = watch->events;
        uv_poll_start(poll, events, on_ready);
    }
    drive(watch->driver, watch->socket,
          (events & UV_READABLE ? CURL_CSELECT_IN : 0) |
              (events & UV_WRITABLE ? CURL_CSELECT_OUT : 0));
}

static void free_owner(uv_handle_t *handle)
{
    free(handle->data);
}

static struct watch *watch_new(struct http_driver *driver, curl_socket_t socket)
{
    struct watch *watch = mem_alloc(sizeof *watch);
    if (uv_poll_init_socket(driver->timer.loop, &watch->poll, socket) != 0) {
        free(watch);
        return NULL;
    }
    watch->poll.data = watch;
    watch->driver = driver;
    watch->socket = socket;
    list_append(&driver->watches, &watch->link);
    curl_multi_assign(driver->multi, socket, watch);
    return watch;
}

static void watch_close(struct watch *watch)
{
    list_remove(&watch->driver->watches, &watch->link);
    uv_close((uv_handle_t *)&watch->poll, free_owner);
}

/* A socket that cannot be watched is left to time out: an error here would end all transfers. */
static int set_watch(CURL *easy UNUSED, curl_socket_t socket, int what, void *driver, void *known)
{
    if (what == CURL_POLL_REMOVE) {
        if (known)
            watch_close(known);
        return 0;
    }
    struct watch *watch = known ? known : watch_new(driver, socket);
    if (watch) {
        watch->events =
            (what & CURL_POLL_IN ? UV_READABLE : 0) | (what & CURL_POLL_OUT ? UV_WRITABLE : 0);
        uv_poll_start(&watch->poll, watch->events, on_ready);
    }
    return 0;
}

static int set_timer(CURLM *multi UNUSED, long delay, void *timer)
{
    if (delay < 0)
        uv_timer_stop(timer);
    else
        uv_timer_start(timer, on_timer, (uint64_t)delay, 0);
    return 0;
}

struct http_driver *http_driver_new(uv_loop_t *loop, void (*finished)(CURL *easy, CURLcode result))
{
    if (curl_global_init(CURL_GLOBAL_DEFAULT) != CURLE_OK)
        return NULL;
    CURLM *multi = curl_multi_init();
    if (!multi) {
        curl_global_cleanup();
        return NULL;
    }
    struct http_driver *driver = mem_alloc(sizeof *driver);
    driver->multi = multi;
    driver->finished = finished;
    uv_timer_init(loop, &driver->timer);
    driver->timer.data = driver;
    curl_multi_setopt(multi, CURLMOPT_SOCKETFUNCTION, set_watch);
    curl_multi_setopt(multi, CURLMOPT_SOCKETDATA, driver);
    curl_multi_setopt(multi, CURLMOPT_TIMERFUNCTION, set_timer);
    curl_multi_setopt(multi, CURLMOPT_TIMERDATA, &driver->timer);
    curl_multi_setopt(multi, CURLMOPT_MAXCONNECTS, (long)KEPT_CONNECTIONS);
    return driver;
}

void http_driver_free(struct http_driver *driver)
{
    if (!driver)
        return;
    curl_multi_cleanup(driver->multi);
    driver->multi = NULL;
    curl_global_cleanup();
    LIST_FOR_EACH (link, &driver->watches)
        watch_close(CONTAINER_OF(link, struct watch, link));
    uv_close((uv_handle_t *)&driver->timer, free_owner);
}

bool http_driver_add(struct http_driver *driver, CURL *easy)
{
    return curl_multi_add_handle(driver->multi, easy) == CURLM_OK;
}

void http_driver_remove(struct http_driver *driver, CURL *easy)
{
    curl_multi_remove_handle(driver->multi, easy);
}
