#include "libecs/expr/derivative.hpp"

#include <gtest/gtest.h>

#include <array>
#include <cmath>
#include <vector>

#include "libecs/expr/evaluator.hpp"
#include "libecs/expr/expr.hpp"

namespace ecell {
namespace {

class DerivativeTest : public testing::Test {
protected:
    [[nodiscard]] double value(NodeId node, double at_x, double at_y) const {
        const auto evaluator = make_evaluator(graph, {&node, 1}, {}, EvaluatorKind::stack);
        std::vector<double> scratch(evaluator->scratch_size());
        const std::array slots{0.0, at_x, at_y};
        double result = 0.0;
        evaluator->run({nullptr, slots.data(), &result, scratch.data()});
        return result;
    }

    Gradient gradient(Expr f) {
        return differentiate(graph, {&f.id, 1}, {{x.id, 0}, {y.id, 1}})[0];
    }

    // A central difference errs by h^2 f''' / 6 plus rounding over h, about 1e-9 here.
    void expect_slopes_of_differences(Expr f, double at_x, double at_y) {
        constexpr double h = 1e-6;
        std::array slopes{0.0, 0.0};
        for (const auto& [variable, node] : gradient(f)) {
            slopes.at(variable) = value(node, at_x, at_y);
        }
        EXPECT_NEAR(slopes[0],
                    (value(f.id, at_x + h, at_y) - value(f.id, at_x - h, at_y)) / (2 * h), 1e-7);
        EXPECT_NEAR(slopes[1],
                    (value(f.id, at_x, at_y + h) - value(f.id, at_x, at_y - h)) / (2 * h), 1e-7);
    }

    Graph graph;
    Expr x{&graph, graph.slot(1)};
    Expr y{&graph, graph.slot(2)};
};

TEST_F(DerivativeTest, EveryOperationMatchesCentralDifferences) {
    for (auto code = static_cast<int>(Op::neg); code <= static_cast<int>(Op::logical_or); ++code) {
        const auto op = static_cast<Op>(code);
        SCOPED_TRACE(code);
        const Expr a = op == Op::acosh ? x * y + 1.0 : x * y;
        const Expr f = arity(op) == 1 ? make(op, a) : make(op, a, x - y * y);
        expect_slopes_of_differences(f, 0.7, 0.4);
        expect_slopes_of_differences(f, 0.3, 0.9);
    }
}

TEST_F(DerivativeTest, ABranchThatIsNotTakenLeaksNoNaN) {
    const Expr f = select(make(Op::less, 0.0, x), make(Op::sqrt, x) * y, x * y);
    expect_slopes_of_differences(f, -2.0, 3.0);
    expect_slopes_of_differences(f, 2.0, 3.0);
}

TEST_F(DerivativeTest, ASharedSumKeepsItsGradient) {
    const Expr shared = x + y;
    expect_slopes_of_differences((shared + x) * (shared - y * y) + shared, 0.5, 1.5);
}

TEST_F(DerivativeTest, OnlyTheVariablesThatAreReadHaveAnEntry) {
    EXPECT_EQ(gradient(make(Op::exp, y) + make(Op::floor, x)).size(), 1U);
}

TEST_F(DerivativeTest, ASumOfAHundredThousandTermsNeedsNoDeepStack) {
    Expr sum = y;
    for (int i = 1; i <= 100'000; ++i) {
        sum = sum + x * static_cast<double>(i);
    }
    EXPECT_EQ(value(gradient(sum)[0].node, 0.0, 0.0), 5'000'050'000.0);
}

TEST_F(DerivativeTest, EqualExpressionsAreOneNode) {
    EXPECT_EQ((x * y + 2.0).id, ((x.constant(1.0) + 1.0) + y * x).id);
    EXPECT_EQ(make(Op::pow, -(-x) * 1.0 + 0.0, 2.0).id, (x * x).id);
}

TEST_F(DerivativeTest, SimplifyingHidesNoNaN) {
    EXPECT_TRUE(std::isnan(value((0.0 * make(Op::log, x)).id, -1.0, 0.0)));
    EXPECT_TRUE(std::isnan(value((x / x).id, 0.0, 0.0)));
}

}  // namespace
}  // namespace ecell
