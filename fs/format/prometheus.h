/* A mount's status in Prometheus's text format. The names are a stable interface. */
#pragma once

#include "base/buffer.h"
#include "protocol.h"

void prometheus_status(struct buffer *out, const struct status *status);
