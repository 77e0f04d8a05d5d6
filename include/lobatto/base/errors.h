#pragma once

#include <stdexcept>
#include <string>

namespace lobatto
{
  /// Input that Lobatto refuses (exit status 2). Any other exception is a failure (status 1).
  class InputError : public std::runtime_error
  {
  public:
    /// @param key The path of the key at fault, such as `Equation/Source`, or of a subsection;
    ///   empty if there is none. The driver adds the file and line where it was set.
    /// @param cause What is wrong and what to do, in lower case and without a final stop.
    InputError(std::string key, std::string cause);

    const std::string &
    key() const
    {
      return key_path;
    }

    const std::string &
    cause() const
    {
      return cause_text;
    }

  private:
    std::string key_path;
    std::string cause_text;
  };
} // namespace lobatto
