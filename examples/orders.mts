// An order keeps a snapshot of the vehicle as it was, beside a copy that follows the vehicle.
import mongoose, { Schema } from 'mongoose';
import dereference from '@mongoose-suite/dereference';

const vehicleSchema = new Schema({ plate: String, mileage: Number, phone: String });
const orderSchema = new Schema({
  work: String,
  vehicleId: {
    type: Schema.Types.ObjectId,
    ref: 'Vehicle',
    dereference: { snapshot: { 'vehicle.plate': 'plate', 'vehicle.mileage': 'mileage' }, copy: ['phone'] },
  },
  vehicle: { plate: String, mileage: Number },
  phone: String,
});

const Vehicle = mongoose.model('Vehicle', vehicleSchema.plugin(dereference));
const Order = mongoose.model('Order', orderSchema.plugin(dereference));

await mongoose.connect(process.env.MONGODB_URI ?? 'mongodb://127.0.0.1/orders-example');

const van = await Vehicle.create({ plate: 'AB 123', mileage: 42_000, phone: '555-0100' });
await Order.create({ work: 'Brakes', vehicleId: van._id });

await van.set({ plate: 'XY 789', mileage: 58_000, phone: '555-0199' }).save();
await Order.create({ work: 'Tyres', vehicleId: van._id });

for (const { work, vehicle, phone } of await Order.find({ vehicleId: van._id }).sort('work')) {
  console.log(`${work}: ${vehicle?.plate} at ${vehicle?.mileage} km, call ${phone}`);
}

await mongoose.disconnect();
