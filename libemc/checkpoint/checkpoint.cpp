#include "libecs/replacement.hpp"
#include "libemc/checkpoint/description.hpp"
#include "libemc/checkpoint/encoding.hpp"
#include "libemc/checkpoint/objects.hpp"
#include "libemc/checkpoint/recording.hpp"
#include "libemc/checkpoint/standing.hpp"
#include "libemc/checkpoint/steppers.hpp"
#include "libemc/simulator_impl.hpp"

namespace ecell {
namespace checkpoint {

template <>
struct Fields<Sample> {
    static void of(auto& item, auto& stream) { stream(item.time, item.value); }
};

template <>
struct Fields<Loggers::Record> {
    static void of(auto& item, auto& stream) {
        auto& [every, interval, capacity, overwrites, is_sparing, stepper] = item.policy;
        stream(item.name, every, interval, capacity, overwrites, is_sparing, stepper);
        stream(item.samples, item.last, item.kept_time, item.passed_over);
    }
};

namespace {

Sections essentials(const Structure& structure, const Run::Standing& standing) {
    Sections sections{{"entities", write_entities(structure.model())}};
    write_standing(standing, structure.network(), sections);
    write_objects(standing, structure.network(), sections);
    return sections;
}

template <class T>
T read_section(std::string_view bytes) {
    Reader in(bytes);
    T item = in.next<T>();
    in.finish();
    return item;
}

}  // namespace
}  // namespace checkpoint

std::string Simulator::identity() const {
    Run::Standing standing = impl_->run.standing();
    standing.options.threads.reset();
    checkpoint::Sections sections = checkpoint::essentials(impl_->run.structure(), standing);
    for (const EntityType type : {EntityType::process, EntityType::stepper}) {
        for (const Entity& entity : description().entities(type)) {
            if (const EntityClass& each = *entity.entity_class; !each.image().empty()) {
                sections.try_emplace("code " + std::string(each.name()), each.image());
            }
        }
    }
    return checkpoint::seal(sections);
}

std::string Simulator::Impl::to_bytes(const checkpoint::Recording* recording) const {
    using namespace checkpoint;
    const Structure& structure = run.structure();
    const Run::Standing standing = run.standing();
    Sections sections = essentials(structure, standing);
    sections["locations"] = write_locations(structure.model());
    if (loaded.get() != &structure) {
        sections["loaded entities"] = write_entities(loaded->model());
        sections["loaded locations"] = write_locations(loaded->model());
    }
    sections["counts"] = Writer()(standing.counts).take();
    sections["loggers"] = Writer()(loggers.records()).take();
    if (std::optional<std::string> steppers = write_steppers(run)) {
        sections["steppers"] = *std::move(steppers);
    }
    if (recording != nullptr) {
        sections["recording"] = write_recording(*recording);
    }
    return seal(sections);
}

std::string Simulator::to_bytes() const {
    return impl_->learning(false, [&] { return impl_->to_bytes(); });
}

void Simulator::checkpoint(const std::filesystem::path& path) const {
    write_atomically(path, to_bytes());
}

Simulator Simulator::from_bytes(std::string_view bytes, const Classes& classes) {
    using namespace checkpoint;
    Container container(bytes);
    Model model =
        read_description(container.take("entities"), container.take("locations"), classes);
    const Usages usages = read_usages(container, model);
    auto structure = std::make_shared<const Structure>(std::move(model), &usages);
    const auto loaded = container.take_if_present("loaded entities");
    auto impl =
        std::make_unique<Impl>(loaded ? std::make_shared<const Structure>(read_description(
                                            *loaded, container.take("loaded locations"), classes))
                                      : structure);
    Run::Standing standing = read_standing(container, structure->network());
    read_objects(container, structure->network(), standing);
    standing.counts = read_section<Counts>(container.take("counts"));
    const auto steppers = container.take_if_present("steppers");
    std::optional<Run> exact =
        steppers ? read_steppers(*steppers, structure, standing) : std::nullopt;
    impl->run = exact ? *std::move(exact) : Run(structure, std::move(standing));
    if (const auto recording = container.take_if_present("recording")) {
        impl->unfinished = std::make_shared<const Recording>(read_recording(*recording));
    }
    impl->loggers.restore(read_section<std::vector<Loggers::Record>>(container.take("loggers")),
                          *structure);
    container.finish();
    return Simulator(std::move(impl));
}

}  // namespace ecell
