/* floor PORT: answers each datagram with its own headers. The kernel's limit for one UDP socket. */
#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { BATCH = 64, DATAGRAM_BYTES = 2048, ANSWER_BYTES = 300, SOCKET_BUFFER_BYTES = 16 << 20 };

static void answer_batch(int fd)
{
    static const char status[] = "SIP/2.0 200 ";
    static char datagrams[BATCH][DATAGRAM_BYTES];
    struct sockaddr_in senders[BATCH];
    struct mmsghdr headers[BATCH];
    struct iovec parts[BATCH];
    for (int i = 0; i < BATCH; i++) {
        parts[i] = (struct iovec){datagrams[i], DATAGRAM_BYTES};
        headers[i].msg_hdr = (struct msghdr){&senders[i], sizeof senders[i], &parts[i], 1};
    }
    int count = recvmmsg(fd, headers, BATCH, MSG_WAITFORONE, NULL);
    for (int i = 0; i < count; i++) {
        memcpy(datagrams[i], status, sizeof status - 1);
        parts[i].iov_len = ANSWER_BYTES;
    }
    if (count > 0)
        sendmmsg(fd, headers, (unsigned)count, 0);
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        fputs("Usage: floor PORT\n", stderr);
        return 2;
    }
    const int fd = socket(AF_INET, SOCK_DGRAM, 0), size = SOCKET_BUFFER_BYTES;
    const struct sockaddr_in address = {
        AF_INET, htons((uint16_t)strtoul(argv[1], NULL, 10)), {htonl(INADDR_LOOPBACK)}};
    if (fd < 0 || bind(fd, (const struct sockaddr *)&address, sizeof address) != 0) {
        perror("floor");
        return 1;
    }
    if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof size) != 0)
        setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof size);
    for (;;)
        answer_batch(fd);
}
