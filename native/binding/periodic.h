#pragma once

#include <napi.h>

namespace resolvent {

void definePeriodic(Napi::Object exports);

}  // namespace resolvent
