#pragma once

/* For an unmount: waits for the uploads of the mount at `fd`, and warns if some are left. */
void finish_uploads(int fd);
