#pragma once

#include <lobatto/base/errors.h>

#include <gtest/gtest.h>

#include <string>

namespace lobatto::test
{
  /// Succeeds if the action throws an InputError whose message holds the words.
  template <typename Action>
  testing::AssertionResult
  is_refused(const Action &action, const std::string &words)
  {
    try
      {
        action();
      }
    catch (const InputError &error)
      {
        if (std::string(error.what()).find(words) != std::string::npos)
          return testing::AssertionSuccess();
        return testing::AssertionFailure() << "refused with: " << error.what();
      }
    return testing::AssertionFailure() << "not refused";
  }
} // namespace lobatto::test
