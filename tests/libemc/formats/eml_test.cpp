#include <fmt/core.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <array>
#include <limits>
#include <random>

#include "libemc/formats/eml/eml.hpp"
#include "libemc/formats/formats.hpp"

namespace ecell {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;
using List = Polymorph::List;

/// A class with a property of each type.
class Sample final : public EntityClass {
public:
    static constexpr std::array property_slots{
        PropertySlot{.name = "Count", .type = PropertyType::integer},
        PropertySlot{.name = "Table", .type = PropertyType::list},
    };

    explicit Sample(EntityType type) : EntityClass(type, "Sample", property_slots) {}
    [[nodiscard]] bool creates_properties() const override { return true; }
};

std::shared_ptr<const Registry> sample_registry() {
    auto registry = std::make_shared<Registry>();
    registry->add(std::make_shared<Sample>(EntityType::process));
    registry->add(std::make_shared<Sample>(EntityType::stepper));
    return registry;
}

/// Text that differs whenever a value's type, shape or bits do.
std::string fingerprint(const Polymorph& value) {
    if (!value.is_list()) {
        return fmt::format("{}<{}>", value.variant().index(), value.as_string());
    }
    std::string text;
    for (const Polymorph& item : value.as_list()) {
        text += fingerprint(item);
    }
    return "[" + text + "]";
}

std::string fingerprint(const Model& model) {
    std::string text;
    for (const EntityType type :
         {EntityType::stepper, EntityType::system, EntityType::variable, EntityType::process}) {
        for (const Entity& entity : model.entities(type)) {
            text += fmt::format("\n{} {}", entity.entity_class->name(), entity.full_id.str());
            for (const auto& [name, value] : entity.properties) {
                text += fmt::format(" {}={}", name, fingerprint(value));
            }
            for (const auto& [name, target, coefficient, is_accessor] : entity.references) {
                text += fmt::format(" ({} {} {} {})", name, target, coefficient, is_accessor);
            }
        }
    }
    return text;
}

class RandomModels {
public:
    Model next() {
        Model model(sample_registry());
        model.add("Sample", FullId::of_stepper("s")).set("Count", 3);
        std::vector<std::string> paths{"/"};
        for (int i = 0; i < 12; ++i) {
            const std::string path = paths[pick(paths.size())];
            const std::string id = fmt::format("e{}", i);
            if (i % 3 == 0) {
                paths.push_back(
                    model.add("System", {EntityType::system, path, id}).full_id.system_path());
            } else if (i % 3 == 1) {
                model.add("Variable", {EntityType::variable, path, id}).set("MolarConc", real());
            } else {
                Entity& process = model.add("Sample", {EntityType::process, path, id});
                process.set("Name", text());
                process.set("Table", value(3));
                process.set("k", real());
                process.references.push_back({text(), ":.:x", real(), pick(2) == 0});
            }
        }
        return model;
    }

private:
    std::size_t pick(std::size_t count) { return random_() % count; }

    double real() {
        using Limits = std::numeric_limits<double>;
        constexpr std::array awkward{
            0.1 + 0.2,          -0.0, 2.0, Limits::denorm_min(), Limits::max(), -Limits::infinity(),
            Limits::quiet_NaN()};
        return awkward[pick(awkward.size())];
    }

    std::string text() {
        constexpr std::array pieces{" ",   "\n",   "\r",    "\t",       "#x0A",        "#x0",
                                    "A",   "<",    "&amp;", "]]>",      "\"",          "%41",
                                    "1e3", "\x01", "\xff",  "\xc3\xa9", "\xef\xbf\xbf"};
        std::string result;
        for (std::size_t count = pick(5); count > 0; --count) {
            result += pieces[pick(pieces.size())];
        }
        return result;
    }

    Polymorph value(int depth) {
        switch (pick(depth == 0 ? 3 : 6)) {
            case 0: return real();
            case 1: return std::numeric_limits<std::int64_t>::max();
            case 2: return text();
            default: break;
        }
        List items(pick(4));
        for (Polymorph& item : items) {
            item = value(depth - 1);
        }
        return items;
    }

    std::mt19937 random_{1};
};

Model read_process(std::string_view content) {
    const std::string text = fmt::format(
        "<eml>\n<system class='CompartmentSystem' id='/'>\n"
        "<process class='Sample' id='p'>\n{}</process></system></eml>",
        content);
    return read_model(formats::make_source(text), sample_registry());
}

TEST(Eml, AnyModelSurvivesTheRoundTripExactly) {
    RandomModels models;
    for (int trial = 0; trial < 300; ++trial) {
        const Model model = models.next();
        ASSERT_EQ(fingerprint(read_model(formats::make_source(formats::write_eml(model)),
                                         sample_registry())),
                  fingerprint(model));
    }
}

TEST(Eml, LinesAreTrimmedAndJoinedAsInECell3) {
    const Model model = read_process(
        "<info>ignored</info><property name='Name'><value>\n  a +\n  b#x0A  "
        "c\n</value></property>");
    EXPECT_EQ(model.processes()[0].text("Name"), "a +b\n  c");
}

TEST(Eml, BlanksCommentsAndEmptyValuesAreOrdinaryXml) {
    const Model model = read_process(
        "<property name='Table'><value> <value>a</value> <!-- b --> <value/></value></property>");
    EXPECT_EQ(fingerprint(model.processes()[0].get("Table")),
              fingerprint(List{Polymorph(List{"a", ""})}));
}

TEST(Eml, TheFirstOfARepeatedPropertyWins) {
    const Model model = read_process(
        "<property name='k'><value>1</value></property><property "
        "name='k'><value>2</value></property>");
    EXPECT_EQ(model.processes()[0].real("k"), 1.0);
}

TEST(Eml, FaultsAreNamedWithTheirLine) {
    const std::array<std::pair<std::string_view, std::string_view>, 5> faults{{
        {"<property name='Count'><value>1.5</value></property>", "'1.5' is not an integer"},
        {"<property name='k'>3</property>", "stray text '3'"},
        {"<property><value>1</value></property>", "lacks the attribute 'name'"},
        {"<value>1</value>", "<value> does not belong in <process>"},
        {"<property name=k/>", "not well formed"},
    }};
    for (const auto& fault : faults) {
        EXPECT_THAT([&] { read_process(fault.first); },
                    ThrowsMessage<ModelError>(
                        testing::AllOf(HasSubstr(":4: "), HasSubstr(std::string(fault.second)))));
    }
}

}  // namespace
}  // namespace ecell
