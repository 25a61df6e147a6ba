#pragma once

#include <functional>
#include <string_view>

namespace ecell {

enum class Severity { notice, warning };

/// Tells the user something that does not stop the work. Safe on any thread.
void report(Severity severity, std::string_view message);

/// Sends all reports of this program to `receiver`, or to standard error if it is empty.
/// The receiver is called on the reporting thread, with no lock held.
void redirect_reports(std::function<void(Severity, std::string_view)> receiver);

/// While it lives, this thread's reports go to `receiver` instead.
class ReportCapture {
public:
    explicit ReportCapture(std::function<void(Severity, std::string_view)> receiver);
    ReportCapture(const ReportCapture&) = delete;
    ReportCapture& operator=(const ReportCapture&) = delete;
    ~ReportCapture();

private:
    std::function<void(Severity, std::string_view)> receiver_;
    const std::function<void(Severity, std::string_view)>* outer_;
};

}  // namespace ecell
