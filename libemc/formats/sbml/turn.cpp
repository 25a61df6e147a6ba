#include "libemc/formats/sbml/turn.hpp"

#include <pthread.h>

#include <memory>
#include <mutex>

namespace ecell::formats::sbml {
namespace {

std::recursive_mutex library;

/// A fork waits for the turn to end. The child cannot unlock what a thread of its parent locked.
[[maybe_unused]] const int fork_status = ::pthread_atfork(
    [] { library.lock(); }, [] { library.unlock(); }, [] { std::construct_at(&library); });

locale_t classic() {
    static const locale_t locale = ::newlocale(LC_ALL_MASK, "C", nullptr);
    return locale;
}

bool reads_classically(const std::locale& locale) {
    const auto& marks = std::use_facet<std::numpunct<char>>(locale);
    return marks.decimal_point() == '.' && marks.grouping().empty();
}

}  // namespace

Turn::Turn() {
    library.lock();
    of_thread_ = ::uselocale(classic());
    // Streams have no locale for one thread. Replacing theirs sets that of C as well.
    if (!reads_classically(std::locale())) {
        of_process_ = std::setlocale(LC_ALL, nullptr);
        of_streams_ = std::locale::global(std::locale::classic());
    }
}

Turn::~Turn() {
    if (of_streams_) {
        std::locale::global(*of_streams_);
        static_cast<void>(std::setlocale(LC_ALL, of_process_.c_str()));
    }
    ::uselocale(of_thread_);
    library.unlock();
}

}  // namespace ecell::formats::sbml
