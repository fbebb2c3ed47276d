export { addressOf, type Controller } from '../../cards/controllers.js';
