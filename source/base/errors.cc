#include <lobatto/base/errors.h>

namespace lobatto
{
  InputError::InputError(std::string key, std::string cause)
    : std::runtime_error(key.empty() ? cause : key + ": " + cause)
    , key_path(std::move(key))
    , cause_text(std::move(cause))
  {
  }
} // namespace lobatto
