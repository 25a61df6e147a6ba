#include "steppers/differential/integrators/limits.hpp"
#include "steppers/ensembles/methods.hpp"
#include "steppers/ensembles/recipes.hpp"

namespace ecell::wide {
namespace {

/// The steps that have to speak for a change of method.
constexpr double stiff_steps = 12;
constexpr double calm_steps = 16;
/// The stiff steps still to go for which a run is better taken alone, with BDF.
constexpr double hopeless_steps = 1500;
/// The longest step of the Rosenbrock method, in operations, that is written out.
constexpr double most_implicit_operations = 60'000;

/// The operations of one step.
double explicit_cost(const Stepping& stepping) {
    return static_cast<double>(6 * stepping.writer.recipe().operations + 70 * stepping.size() +
                               150);
}

double implicit_cost(const Stepping& stepping, const Linearisation& linearisation) {
    const Ordering& ordering = linearisation.ordering();
    return static_cast<double>(9 * stepping.writer.recipe().operations + 190 * stepping.size() +
                               linearisation.operations() + 200) +
           20.0 * ordering.factor_entries + 2.0 * ordering.updates;
}

/// Starts with Dormand-Prince, and changes to a method for stiff equations and back by what each
/// would cost. A change that did not pay lengthens the wait for the next.
class Automatic {
public:
    /// `ratio` is the cost of a step of the second method, in steps of the first.
    Automatic(Stepping& stepping, double ratio) : writer_(stepping.writer), ratio_(ratio) {}

    /// A run that is stiff for more than `least_steps` to come goes on to `status`.
    [[nodiscard]] Review explicit_review(int status, double least_steps) {
        return [this, status, least_steps](Expr step, Expr stiffness) {
            // Accuracy alone would keep h rho below this for a mode that is still alive.
            const Expr limit = smaller(24.0 * sqrt(sqrt(writer_[var::rtol])), 1.5);
            const Expr evidence = weigh(stiffness > limit);
            const Expr changes = (evidence >= stiff_steps * (1.0 + distrust_)) &
                                 (writer_[var::end_time] - t_ > least_steps * step);
            Changes all = change(changes, evidence, status);
            all.add({rival_step_, first_time_, first_step_}, {step, t_, writer_[var::steps]});
            writer_.assign(all);
        };
    }

    [[nodiscard]] Review implicit_review() {
        return [this](Expr /*step*/, Expr stiffness) {
            const Expr evidence = weigh(stiffness < ode::dormand_prince_limit * ratio_ / 1.3);
            const Expr changes = evidence >= calm_steps;
            const Expr was_futile =
                t_ - first_time_ < ratio_ * rival_step_ * (writer_[var::steps] - first_step_);
            Changes all = change(changes, evidence, first_method);
            all.add(distrust_,
                    select(changes, select(was_futile, 3.0 * distrust_ + 2.0, 0.5 * distrust_),
                           distrust_));
            writer_.assign(all);
        };
    }

private:
    [[nodiscard]] Expr weigh(Expr speaks) const {
        return select(speaks, evidence_ + Stepping::attempts_per_review, 0.75 * evidence_);
    }

    [[nodiscard]] Changes change(Expr changes, Expr evidence, int status) {
        return {{evidence_, select(changes, 0.0, evidence)},
                {writer_[var::status], select(changes, status, writer_[var::status])},
                {writer_[var::method_switches], writer_[var::method_switches] + changes}};
    }

    Writer& writer_;
    double ratio_;
    Expr t_ = writer_[var::time];
    Expr evidence_ = writer_.variable(Life::run);
    Expr distrust_ = writer_.variable(Life::run);  ///< Of the second method
    // The explicit step, the time and the count of steps when the second method took over
    Expr rival_step_ = writer_.variable(Life::run);
    Expr first_time_ = writer_.variable(Life::run);
    Expr first_step_ = writer_.variable(Life::run);
};

void write_automatic(Stepping& stepping, bool may_give_up) {
    const Linearisation linearisation(stepping);
    const double cost = implicit_cost(stepping, linearisation);
    const double ratio = cost / explicit_cost(stepping);
    Automatic automatic(stepping, ratio);
    const auto write_explicit = [&](int status, double least_steps) {
        write_runge_kutta(stepping, first_method, ode::dormand_prince,
                          automatic.explicit_review(status, least_steps));
    };
    if (cost <= most_implicit_operations) {
        write_explicit(second_method, 8.0 * ratio);
        write_rosenbrock(stepping, second_method, linearisation, automatic.implicit_review());
    } else if (may_give_up) {
        write_explicit(too_stiff, hopeless_steps);
    } else {
        write_explicit(second_method, hopeless_steps);
        write_chebyshev(stepping, second_method, linearisation);
    }
}

void write_method(Stepping& stepping, const OdeChoices& choices) {
    const std::string& method = choices.method;
    if (method == "ode") {
        write_automatic(stepping, choices.may_give_up);
    } else if (method == "rkc") {
        write_chebyshev(stepping, first_method, Linearisation(stepping));
    } else if (method == "rosenbrock") {
        const Linearisation linearisation(stepping);
        if (implicit_cost(stepping, linearisation) > most_implicit_operations) {
            throw Unsuited{"the size of the Jacobian"};
        }
        write_rosenbrock(stepping, first_method, linearisation);
    } else {
        write_runge_kutta(stepping, first_method,
                          method == "dopri5"  ? ode::dormand_prince
                          : method == "rkf45" ? ode::fehlberg
                                              : ode::cash_karp);
    }
}

}  // namespace

Recipe write_ode_recipe(const Subject& subject, const Equations& equations,
                        const OdeChoices& choices) {
    if (equations.has_mass) {
        throw Unsuited{"an algebraic rule or a fast reaction"};
    }
    if (equations.size() == 0) {
        throw Unsuited{"a model in which nothing changes"};
    }
    Writer writer;
    Stepping stepping(writer, subject, equations, choices.has_atol);
    write_method(stepping, choices);
    stepping.write_start_and_blame();
    return std::move(writer.recipe());
}

}  // namespace ecell::wide
