#pragma once

#include <napi.h>

namespace resolvent {

void defineDenseEigen(Napi::Object exports);

}  // namespace resolvent
