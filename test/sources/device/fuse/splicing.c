// A libfuse 3 daemon that serves the file "data" of its working folder, and splices it both ways.
#define FUSE_USE_VERSION 35
#include <errno.h>
#include <fcntl.h>
#include <fuse3/fuse.h>
#include <stdlib.h>
#include <string.h>

static int file;

static void *start(struct fuse_conn_info *connection, struct fuse_config *config) {
  connection->want |= FUSE_CAP_SPLICE_READ | FUSE_CAP_SPLICE_WRITE;
  connection->max_write = 1 << 17;
  return NULL;
}

static int look(const char *path, struct stat *found, struct fuse_file_info *info) {
  if (strcmp(path, "/") == 0) return stat("/", found);
  return strcmp(path, "/data") == 0 ? fstat(file, found) : -ENOENT;
}

static struct fuse_bufvec part(size_t size, off_t offset) {
  struct fuse_bufvec vector = FUSE_BUFVEC_INIT(size);
  vector.buf[0] = (struct fuse_buf){.size = size, .flags = FUSE_BUF_IS_FD | FUSE_BUF_FD_SEEK, .fd = file, .pos = offset};
  return vector;
}

static int give(const char *path, struct fuse_bufvec **vector, size_t size, off_t offset, struct fuse_file_info *info) {
  *vector = malloc(sizeof **vector);
  **vector = part(size, offset);
  return 0;
}

static int take(const char *path, struct fuse_bufvec *vector, off_t offset, struct fuse_file_info *info) {
  struct fuse_bufvec place = part(fuse_buf_size(vector), offset);
  return fuse_buf_copy(&place, vector, 0);
}

static int notify(const char *path, struct statvfs *found) {
  return fuse_invalidate_path(fuse_get_context()->fuse, "/data");
}

int main(int count, char **words) {
  static const struct fuse_operations operations = {
      .init = start, .getattr = look, .read_buf = give, .write_buf = take, .statfs = notify};
  file = open("data", O_RDWR | O_CREAT, 0644);
  return fuse_main(count, words, &operations, NULL);
}
