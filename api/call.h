#pragma once

#include <functional>

#include "api/cairn.h"

// What every function of the installed interface does around its work.
namespace cairn::api {

/// Gives `work` a context and threads of its own, and turns what it throws into the interface's errors.
void serve(const Call& call, const std::function<void()>& work);

// What the command line's parser would refuse.
void require_choice(const char* name, const std::string& value, const std::vector<std::string>& choices);
void require_within(const char* name, double value, double low, double high);
void require_given(const char* name, bool is_given, const char* remedy);

}  // namespace cairn::api
